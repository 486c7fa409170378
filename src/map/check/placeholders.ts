import type { Problem } from '../../problem.js';
import type { OpenStores } from '../../stores/open-stores.js';
import type { Table } from '../../stores/schema.js';
import { flow } from '../flow.js';
import { type Link, tableId } from '../graph.js';
import { literalText, type Replacements } from '../table-schema.js';
import { pointsAtRow } from './dangling.js';
import { type Scope, type Write, writesOf } from './scope.js';

/** A `{ value: X }` in a column that points, and the row that it must find. */
export interface Placeholder {
  from: { store: string; table: string; column: string };
  store: string;
  table: string;
  key: string[];
  values: string[];
}

interface Pointer {
  columns: string[];
  store: string;
  target?: Table;
  key: string[];
}

export function constantIn(set: Replacements, column: string): string | null | undefined {
  const replacement = Object.hasOwn(set, column) ? set[column] : undefined;
  if (replacement === null) return null;
  return typeof replacement === 'object' && 'value' in replacement ? literalText(replacement.value) : undefined;
}

export function placeholdersOf(scope: Scope): Placeholder[] {
  const found = writesOf(scope).flatMap((write) =>
    pointersOf(scope, write).flatMap(({ columns, store, target, key }): Placeholder[] => {
      const constants = columns.map((column) => constantIn(write.set, column));
      const given = [...columns.keys()].filter((at) => typeof constants[at] === 'string');
      if (!target?.can.read || given.length === 0 || constants.includes(null)) return [];
      const pick = (list: (string | null | undefined)[]): string[] => given.map((at) => list[at] ?? '');
      const from = { store: write.table.store, table: write.table.name, column: pick(columns)[0] ?? '' };
      return [{ from, store, table: target.name, key: pick(key), values: pick(constants) }];
    }),
  );
  return [...new Map(found.map((placeholder) => [JSON.stringify(placeholder), placeholder])).values()];
}

function pointersOf({ graph, links }: Scope, { table, set, link: own }: Write): Pointer[] {
  const applies = (link: Link): boolean => {
    const conditions = Object.entries(link.where);
    const changed = conditions.filter(([column]) => Object.hasOwn(set, column));
    if (changed.length > 0) return changed.every(([column, value]) => constantIn(set, column) === value);
    // A polymorphic column points only where its own row says.
    return conditions.length === 0 || (own ? link === own : links.includes(link));
  };
  const linked = graph.links
    .filter((link) => link.from === table && !link.nested && pointsAtRow(link) && applies(link))
    .map(({ columns, to, key }) => {
      const target = graph.tables.get(to);
      return { columns, store: target?.store ?? '', target: target?.shape, key };
    });
  const declared = table.shape.foreignKeys.map(({ columns, table: name, references }) => {
    return { columns, store: table.store, target: graph.schemas.get(table.store)?.tables.get(name), key: references };
  });
  return [...linked, ...declared];
}

/** Rows come and go between migrations, so this is read afresh each time. */
export async function missingPlaceholders(placeholders: Placeholder[], stores: OpenStores): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const placeholder of placeholders) {
    if (await exists(placeholder, stores)) continue;
    const { from, store, table, key, values } = placeholder;
    const row = flow(Object.fromEntries(key.map((column, at) => [column, values[at]])));
    problems.push({
      code: 'dangling_link',
      ...from,
      message: `${from.table}.${from.column} would be pointed at a placeholder, but ${table} has no such row. Create it, or use another replacement.`,
      fix: `# Insert a row into ${flow(tableId(store, table))} with ${row}, and list it under the subject's protect.`,
    });
  }
  return problems;
}

async function exists({ store, table, key, values }: Placeholder, stores: OpenStores): Promise<boolean> {
  const rows = await stores.rows(store);
  for await (const page of rows.find({ table, filter: [{ columns: key, values: [values] }] }, key)) {
    if (page.length > 0) return true;
  }
  return false;
}
