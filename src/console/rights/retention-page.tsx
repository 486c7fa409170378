import type { ReactNode } from 'react';
import type { Page as Items } from '../../api/schemas/common.js';
import type { RetentionRun, RuleView } from '../../rights/shapes.js';
import { path } from '../server/call.js';
import { download } from '../server/download.js';
import { change, usePaged, useRead } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { ActionButton } from '../ui/button.js';
import { FormButton } from '../ui/dialog.js';
import { Empty, Loaded } from '../ui/loaded.js';
import { Badge } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { type Column, PagedTable, Table } from '../ui/table.js';
import { Time } from '../ui/time.js';

const STATES = {
  running: ['busy', 'Running'],
  blocked: ['bad', 'Blocked'],
  needs_confirmation: ['warn', 'Stopped to ask'],
  completed: ['good', 'Completed'],
  failed: ['bad', 'Failed'],
} as const;

const start = (terms: { rule: string; dryRun?: boolean; allow?: number }) =>
  change('POST', '/v1/retention/runs', terms);

const RULES: Column<RuleView>[] = [
  { label: 'Rule', cell: ({ name }) => name },
  {
    label: 'Takes',
    kind: 'wide',
    cell: ({ subject, store, table }) => (subject ? `Each inactive ${subject}` : `${store}.${table}`),
  },
  { label: 'After', cell: ({ after, from }) => `${after} from ${from}` },
  { label: 'Every', cell: ({ every }) => every },
  { label: 'Notice', cell: ({ noticeBefore }) => noticeBefore ?? '–' },
  { label: 'Archive', cell: ({ archivedIn }) => archivedIn ?? '–' },
  { label: 'Actions', kind: 'actions', cell: (rule) => <RuleActions {...rule} /> },
];

function resultOf({ due, total, counts, problems }: RetentionRun): string {
  const done = Object.entries(counts).map(([name, count]) => `${count} ${name}`);
  return [`${[`${due} of ${total} due`, ...done].join(', ')}.`, ...problems.map(({ message }) => message)].join(' ');
}

const RUNS: Column<RetentionRun>[] = [
  { label: 'Started', cell: ({ startedAt }) => <Time at={startedAt} /> },
  { label: 'Rule', cell: ({ rule, dryRun }) => (dryRun ? `${rule} (dry run)` : rule) },
  { label: 'State', cell: ({ state }) => <Badge tone={STATES[state][0]}>{STATES[state][1]}</Badge> },
  { label: 'Result', kind: 'wide', cell: resultOf },
  { label: 'Actions', kind: 'actions', cell: (run) => <RunActions {...run} /> },
];

function RuleActions({ name: rule, maxPercent }: RuleView): ReactNode {
  return (
    useMay()('retention:write') && (
      <>
        <ActionButton kind="slight" action={() => start({ rule, dryRun: true })}>
          Dry run
        </ActionButton>
        <FormButton
          label="Run now"
          kind="slight"
          title={`Run ${rule} now?`}
          lead={`What it erases cannot be brought back. It stops and asks above ${maxPercent}% of the table.`}
          action="Run the rule"
          danger
          submit={() => start({ rule })}
        />
      </>
    )
  );
}

function RunActions({ id, rule, state, toConfirm, total, endedAt }: RetentionRun): ReactNode {
  return (
    <>
      {useMay()('retention:write') && state === 'needs_confirmation' && (
        <FormButton
          label="Confirm"
          kind="slight"
          title={`Let ${rule} take ${toConfirm} of ${total} rows?`}
          lead="A new run starts, and stops again if there are more by now."
          action="Confirm and run"
          danger
          submit={() => start({ rule, allow: toConfirm })}
        />
      )}
      {endedAt && (
        <ActionButton kind="slight" action={() => download(path`/v1/retention/runs/${id}/report`, `${id}.jws`)}>
          Signed report
        </ActionButton>
      )}
    </>
  );
}

export function RetentionPage(): ReactNode {
  const rules = useRead<Items<RuleView>>('/v1/retention/rules');
  const runs = usePaged<RetentionRun>('/v1/retention/runs', {}, 3000);
  const empty = <Empty title="No retention rules">List them under retention in the map.</Empty>;
  return (
    <Page title="Retention" lead="Rules in the map erase old rows and inactive people, each on its own schedule.">
      <Card title="Rules" flush>
        <Loaded query={rules}>
          {({ items }) => <Table rows={items} columns={RULES} keyOf={({ name }) => name} empty={empty} />}
        </Loaded>
      </Card>
      <Card title="Runs" flush>
        <PagedTable paged={runs} columns={RUNS} keyOf={({ id }) => id} empty={<Empty title="No runs yet" />} />
      </Card>
    </Page>
  );
}
