import { type ReactNode, useState } from 'react';
import type { AuditEntry, AuditVerification } from '../../api/schemas/evidence.js';
import { countOf } from '../../count-of.js';
import { RequestLink } from '../requests/states.js';
import { call } from '../server/call.js';
import { usePaged } from '../server/queries.js';
import { ActionButton } from '../ui/button.js';
import { Input, Select } from '../ui/fields.js';
import { useFilters } from '../ui/filters.js';
import { Empty } from '../ui/loaded.js';
import { Notice } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { Problems } from '../ui/problems.js';
import { type Column, PagedTable } from '../ui/table.js';
import { Time } from '../ui/time.js';
import { describeEvent, EVENTS } from './events.js';

const COLUMNS: Column<AuditEntry>[] = [
  { label: 'No.', cell: ({ sequence }) => <span className="muted">{sequence}</span> },
  { label: 'When', cell: ({ at }) => <Time at={at} /> },
  { label: 'What', kind: 'wide', cell: (entry) => <Event entry={entry} /> },
  { label: 'Who', kind: 'wide', cell: ({ actor }) => actor ?? <span className="muted">–</span> },
  { label: 'Request', cell: ({ request }) => request && <RequestLink id={request} /> },
];

function Event({ entry }: { entry: AuditEntry }): ReactNode {
  const { title, tone, about, reason } = describeEvent(entry);
  return (
    <>
      <details>
        <summary>
          <strong data-tone={tone} className={tone === 'quiet' ? 'ink' : 'toned'}>
            {title}
          </strong>{' '}
          <span className="small">{about}</span>
        </summary>
        <pre>{JSON.stringify(entry, null, 2)}</pre>
      </details>
      {reason && <blockquote>{reason}</blockquote>}
    </>
  );
}

export function AuditPage(): ReactNode {
  const { get, bind } = useFilters();
  const paged = usePaged<AuditEntry>('/v1/audit', { event: get('event'), request: get('request') });
  const [verification, setVerification] = useState<AuditVerification>();
  async function verify(): Promise<void> {
    setVerification(undefined);
    setVerification(await call('POST', '/v1/audit/verify', {}));
  }
  return (
    <Page
      title="Audit log"
      lead="Every decision, grant and denial, newest first. Each entry is chained to the one before, so a change would show."
      actions={<ActionButton action={verify}>Verify the log</ActionButton>}
    >
      {verification && (
        <Notice
          tone={verification.ok ? 'good' : 'bad'}
          alert
          title={verification.ok ? 'The log is intact' : 'The log is not intact'}
        >
          {countOf(verification.entries, 'entry', 'entries')} and {countOf(verification.certificates, 'certificate')}{' '}
          were checked.
        </Notice>
      )}
      {verification && <Problems problems={verification.problems} tone="bad" />}
      <search className="filters">
        <Select label="Event" options={[['', 'Any'], ...Object.entries(EVENTS)]} {...bind('event')} />
        <Input label="Request" type="search" placeholder="Its full id" {...bind('request')} />
      </search>
      <Card flush>
        <PagedTable
          paged={paged}
          columns={COLUMNS}
          keyOf={({ sequence }) => sequence}
          empty={<Empty title="No entry matches" />}
        />
      </Card>
    </Page>
  );
}
