import type { ReactNode } from 'react';
import type { Hold } from '../../api/schemas/erasures.js';
import { SubjectFields, subjectOf } from '../requests/subject-fields.js';
import { path } from '../server/call.js';
import { change, usePaged } from '../server/queries.js';
import { useCaller, useMay } from '../session/caller.js';
import { FormButton } from '../ui/dialog.js';
import { Reason, Select } from '../ui/fields.js';
import { useFilters } from '../ui/filters.js';
import type { Values } from '../ui/form.js';
import { Empty } from '../ui/loaded.js';
import { Badge } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { type Column, PagedTable } from '../ui/table.js';
import { dayOf, Time } from '../ui/time.js';
import { toast } from '../ui/toasts.js';

const COLUMNS: Column<Hold>[] = [
  { label: 'Reason', kind: 'wide', cell: ({ reason }) => reason },
  { label: 'Kind', cell: ({ subject }) => subject },
  { label: 'Placed by', kind: 'wide', cell: ({ by }) => by },
  { label: 'Placed', cell: ({ placedAt }) => <Time at={placedAt} day /> },
  {
    label: 'State',
    cell: ({ releasedAt, releasedBy }) =>
      releasedAt ? (
        <span className="muted">{`Released by ${releasedBy} on ${dayOf(releasedAt)}`}</span>
      ) : (
        <Badge tone="warn">In force</Badge>
      ),
  },
  { label: 'Actions', kind: 'actions', cell: (hold) => !hold.releasedAt && <Release {...hold} /> },
];

async function place(values: Values): Promise<void> {
  await change('POST', '/v1/holds', { ...subjectOf(values), reason: values.text('reason') });
  toast('The hold is in force.');
}

function Release({ id, reason }: Hold): ReactNode {
  const { actor } = useCaller();
  async function release(): Promise<void> {
    const { releasedBy } = await change<Hold>('POST', path`/v1/holds/${id}/release`);
    toast(releasedBy === actor ? 'The hold is released.' : `${releasedBy} had already released it.`);
  }
  return (
    useMay()('holds:write') && (
      <FormButton
        label="Release"
        kind="slight"
        title="Release this hold?"
        lead="Any request that it has paused goes on at once."
        action="Release the hold"
        danger
        submit={release}
      >
        <blockquote>{reason}</blockquote>
      </FormButton>
    )
  );
}

export function HoldsPage(): ReactNode {
  const { get, bind } = useFilters();
  const holds = usePaged<Hold>('/v1/holds', { released: get('released') });
  const placing = useMay()('holds:write') && (
    <FormButton
      label="Place a hold"
      kind="primary"
      title="Place a legal hold"
      lead="No request erases this person until the hold is released."
      action="Place the hold"
      submit={place}
    >
      <SubjectFields />
      <Reason required hint="Give the reference of the case, as the hold will not show who the person is." />
    </FormButton>
  );
  const empty = <Empty title="No legal holds">Place one when a person’s data must be kept, as for a lawsuit.</Empty>;
  return (
    <Page
      title="Legal holds"
      lead="A hold keeps every request from erasing a person, and pauses one that is under way."
      actions={placing}
    >
      <search className="filters">
        <Select
          label="Show"
          options={[
            ['', 'In force'],
            ['true', 'Released ones too'],
          ]}
          {...bind('released')}
        />
      </search>
      <Card flush>
        <PagedTable paged={holds} columns={COLUMNS} keyOf={({ id }) => id} empty={empty} />
      </Card>
    </Page>
  );
}
