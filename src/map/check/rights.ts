import type { Problem } from '../../problem.js';
import type { Table } from '../../stores/schema.js';
import { referrersOf } from '../graph.js';
import { type Scope, writesOf } from './scope.js';
import { grantStatement } from './statements.js';

type Right = keyof Table['can'];

export function hiddenRows(scope: Scope): Problem[] {
  const lacking = new Map<Table, { store: string; rights: Set<Right> }>();
  const need = (store: string, table: Table, right: Right): void => {
    if (table.can[right]) return;
    lacking.set(table, { store, rights: (lacking.get(table)?.rights ?? new Set<Right>()).add(right) });
  };
  for (const table of scope.tables) {
    need(table.store, table.shape, 'read');
    if (table.config.erase !== 'delete') continue;
    need(table.store, table.shape, 'delete');
    for (const referrer of referrersOf(scope.graph, table)) need(table.store, referrer.table, 'read');
  }
  for (const { from, kind } of scope.links) {
    need(from.store, from.shape, 'read');
    if (kind === 'mentions' || kind === 'sharedBy') need(from.store, from.shape, 'update');
  }
  for (const { table } of writesOf(scope)) need(table.store, table.shape, 'update');
  // A file stays when anyone else's row names it, so those rows must be in sight too.
  const buckets = new Set(scope.tables.flatMap(({ config }) => config.files.map((file) => file.store)));
  for (const { store, shape, config } of scope.graph.tables.values()) {
    if (config.files.some((file) => buckets.has(file.store))) need(store, shape, 'read');
  }
  return [...lacking].map(([table, { store, rights }]) => ({
    code: 'hidden_rows',
    store,
    table: table.name,
    message: rights.has('read')
      ? `This connection cannot see every row of ${table.name}: it lacks a right, or row-level security applies to it. Grant the rights, and use a role that bypasses row-level security.`
      : `This connection may not ${[...rights].join(' or ')} rows of ${table.name}. Grant it that right.`,
    fix: grantStatement(scope.map.stores[store]?.type, table.name, [...rights]),
  }));
}
