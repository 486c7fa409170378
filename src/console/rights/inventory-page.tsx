import type { ReactNode } from 'react';
import type { Inventory } from '../../rights/shapes.js';
import { download } from '../server/download.js';
import { useRead } from '../server/queries.js';
import { ActionButton } from '../ui/button.js';
import { Loaded } from '../ui/loaded.js';
import { Card, Page } from '../ui/page.js';
import { type Column, Table } from '../ui/table.js';

type Item = Inventory['items'][number];

const placeOf = ({ store, table }: Item): string => (table ? `${store}.${table}` : store);

const COLUMNS: Column<Item>[] = [
  { label: 'Where', kind: 'wide', cell: placeOf },
  { label: 'About', cell: ({ subjects }) => subjects.join(', ') || '–' },
  {
    label: 'What is held',
    kind: 'wide',
    cell: ({ held, columns }) =>
      columns.map((column) => `${column.name} (${column.class ?? 'unclassified'})`).join(', ') || held,
  },
  { label: 'Kept for', kind: 'wide', cell: ({ keptFor }) => keptFor },
  { label: 'How it is erased', kind: 'wide', cell: ({ erasure }) => erasure },
];

export function InventoryPage(): ReactNode {
  const saving = (
    <ActionButton action={() => download('/v1/inventory.csv', 'inventory.csv')}>Download as CSV</ActionButton>
  );
  return (
    <Page title="Inventory" lead="What is held, where, for how long, and how it is erased." actions={saving}>
      <Card flush>
        <Loaded query={useRead<Inventory>('/v1/inventory')}>
          {({ items }) => <Table rows={items} columns={COLUMNS} keyOf={placeOf} />}
        </Loaded>
      </Card>
    </Page>
  );
}
