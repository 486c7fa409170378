import { Plus } from 'lucide-react';
import { type ReactNode, useMemo } from 'react';
import { Link } from 'wouter';
import type { Erasure } from '../../api/schemas/erasures.js';
import { usePaged } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { Input, type Option, Select } from '../ui/fields.js';
import { useFilters } from '../ui/filters.js';
import { Empty } from '../ui/loaded.js';
import { Card, Page } from '../ui/page.js';
import { type Column, PagedTable } from '../ui/table.js';
import { DAY_MS, isoDay, Time } from '../ui/time.js';
import { FindPerson } from './find-person.js';
import { Deadline, isOpen, RequestLink, STATES, StateBadge } from './states.js';
import { useSubjects } from './subject-fields.js';
import { useBulk } from './use-bulk.js';

const STATE_OPTIONS: Option[] = [
  ['', 'Any'],
  [Object.keys(STATES).filter(isOpen).join(), 'Open'],
  ['awaiting_approval,blocked', 'Needs a decision'],
  ...Object.entries(STATES).map(([state, { label }]): Option => [state, label]),
];

const DUE_OPTIONS: Option[] = [
  ['', 'Any'],
  ['week', 'Within a week'],
  ['past', 'Overdue'],
];

function dueBefore(due?: string): string | undefined {
  return due && new Date(Date.now() + (due === 'week' ? 7 * DAY_MS : 0)).toISOString();
}

export function NewRequestLinks(): ReactNode {
  const may = useMay();
  return (
    <>
      {may('erasures:bulk') && (
        <Link href="/requests/upload" className="button">
          Upload a list
        </Link>
      )}
      {may('erasures:create') && (
        <Link href="/requests/new" className="button primary">
          <Plus />
          New request
        </Link>
      )}
    </>
  );
}

export function ListPage(): ReactNode {
  const may = useMay();
  const { get, bind, any } = useFilters();
  const kinds = useSubjects().data?.items.map(({ kind }): Option => [kind, kind]) ?? [];
  const due = get('due');
  const paged = usePaged<Erasure>(
    '/v1/erasures',
    {
      search: get('search'),
      state: get('state'),
      subject: get('subject'),
      receivedAfter: get('since'),
      dueBefore: useMemo(() => dueBefore(due), [due]),
    },
    5000,
  );
  const bulk = useBulk(paged.query.data?.items ?? []);
  const columns: Column<Erasure>[] = [
    ...bulk.columns,
    { label: 'Request', cell: ({ id }) => <RequestLink id={id} /> },
    { label: 'State', cell: (request) => <StateBadge state={bulk.shown(request).state} /> },
    { label: 'Kind', cell: ({ subject }) => subject },
    { label: 'Requested by', kind: 'wide', cell: ({ requestedBy }) => requestedBy ?? '–' },
    { label: 'Received', cell: ({ receivedAt }) => <Time at={receivedAt} /> },
    { label: 'Deadline', cell: (request) => <Deadline {...request} /> },
  ];
  const empty = any ? (
    <Empty title="No request matches">
      <Link href="/requests">Clear the filters</Link> to see them all.
    </Empty>
  ) : (
    <Empty title="No requests yet">They appear here from the console, the API and your own services.</Empty>
  );
  return (
    <Page
      title="Requests"
      actions={
        <>
          {may('erasures:reveal') && <FindPerson />}
          <NewRequestLinks />
        </>
      }
    >
      <search className="filters">
        <Input label="Search by id" type="search" placeholder="The start of an id" {...bind('search')} />
        <Select label="State" options={STATE_OPTIONS} {...bind('state')} />
        {kinds.length > 1 && <Select label="Kind" options={[['', 'Any'], ...kinds]} {...bind('subject')} />}
        <Select label="Deadline" options={DUE_OPTIONS} {...bind('due')} />
        <Input label="Received since" type="date" max={isoDay(Date.now())} {...bind('since')} />
      </search>
      {bulk.results}
      <Card flush>
        {bulk.bar}
        <PagedTable paged={paged} columns={columns} keyOf={({ id }) => id} empty={empty} />
      </Card>
    </Page>
  );
}
