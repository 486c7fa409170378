import { Download } from 'lucide-react';
import type { ReactNode } from 'react';
import { SCOPE_MEANINGS } from '../../access/scopes.js';
import type { AccessReview, ReviewEntry } from '../../api/schemas/access.js';
import { countOf } from '../../count-of.js';
import { BYTE_ORDER_MARK, csvLine } from '../../reports/csv.js';
import { save } from '../server/download.js';
import { useRead } from '../server/queries.js';
import { Button } from '../ui/button.js';
import { Loaded } from '../ui/loaded.js';
import { Badge } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { type Column, Table } from '../ui/table.js';
import { isoDay, Time } from '../ui/time.js';
import { Grants } from './grants.js';

function warningsOf({ flags, idleDays }: ReviewEntry): string[] {
  const words = {
    idle: `Idle for ${idleDays} days`,
    no_second_factor: 'No second factor',
    unattended: 'Needs no second factor',
  };
  return flags.map((flag) => words[flag]);
}

const COLUMNS: Column<ReviewEntry>[] = [
  {
    label: 'Who',
    kind: 'wide',
    cell: ({ name, kind, owner }) => (
      <>
        <strong>{name}</strong>
        <p className="muted small">{kind === 'person' ? 'Person' : `Token${owner ? ` of ${owner}` : ''}`}</p>
      </>
    ),
  },
  {
    label: 'Rights',
    cell: ({ grants, scopes }) => (
      <>
        <Grants grants={grants} />
        <details className="small">
          <summary>{countOf(scopes.length, 'right')} in all</summary>
          <ul>
            {scopes.map((scope) => (
              <li key={scope}>{SCOPE_MEANINGS[scope]}</li>
            ))}
          </ul>
        </details>
      </>
    ),
  },
  { label: 'Last used', cell: ({ lastUsedAt }) => (lastUsedAt ? <Time at={lastUsedAt} day /> : 'Never') },
  {
    label: 'To look at',
    cell: (entry) => (
      <div className="row">
        {warningsOf(entry).map((warning) => (
          <Badge key={warning} tone="warn">
            {warning}
          </Badge>
        ))}
      </div>
    ),
  },
];

function saveReview({ at, entries }: AccessReview): void {
  const rows = entries.map(({ kind, name, owner, scopes, lastUsedAt, idleDays, flags }) => [
    kind,
    name,
    owner,
    scopes.join(' '),
    lastUsedAt ? new Date(lastUsedAt) : undefined,
    idleDays,
    flags.join(' '),
  ]);
  const lines = [['kind', 'name', 'owner', 'scopes', 'last_used', 'idle_days', 'flags'], ...rows].map(csvLine);
  save(new Blob([BYTE_ORDER_MARK, ...lines], { type: 'text/csv' }), `access-review-${isoDay(at)}.csv`);
}

export function ReviewPage(): ReactNode {
  const review = useRead<AccessReview>('/v1/access-review');
  const { data } = review;
  const saving = data && (
    <Button onClick={() => saveReview(data)}>
      <Download />
      Download as CSV
    </Button>
  );
  return (
    <Page
      title="Access review"
      lead="Everyone and every token that could get in today. What has gone unused for 90 days is flagged."
      actions={saving}
    >
      <Card flush>
        <Loaded query={review}>
          {({ entries }) => (
            <Table
              rows={entries.toSorted((one, other) => other.flags.length - one.flags.length)}
              columns={COLUMNS}
              keyOf={({ id }) => id}
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
