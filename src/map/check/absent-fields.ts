import { distance } from 'fastest-levenshtein';
import type { Problem } from '../../problem.js';
import { parsePath } from '../../stores/json-path.js';
import type { AbsentField } from '../../stores/rows.js';
import { flow } from '../flow.js';
import { type Graph, type MappedTable, subjectsIn } from '../graph.js';
import { referencesInStores, resolveReference } from '../references.js';
import { ruledColumns } from '../rights-schema.js';
import type { ErasureMap } from '../schema.js';
import type { Replacements } from '../table-schema.js';
import { tableLines } from './fix.js';
import type { Inspection, Scope } from './scope.js';

// Documents have no schema to refuse a misspelt name. It would match nothing, and nothing would be erased.

/** The fields of one table that the map relies on. */
export interface Reliance {
  table: MappedTable;
  fields: string[];
}

/** The tables of documents that these scopes meet, or else all of them. */
export function reliancesOf(map: ErasureMap, graph: Graph, scopes?: Scope[]): Reliance[] {
  const isMet = (table: MappedTable): boolean =>
    scopes?.some(({ tables, links }) => tables.includes(table) || links.some(({ from }) => from === table)) ?? true;
  return [...graph.tables.values()]
    .filter((table) => table.shape.schemaless && table.shape.can.read && isMet(table))
    .map((table) => ({ table, fields: fieldsOf(map, graph, table) }));
}

function fieldsOf(map: ErasureMap, graph: Graph, table: MappedTable): string[] {
  const { id, config, shape } = table;
  const at = (column: string, path = '$'): string =>
    [column, ...(parsePath(path) ?? []).filter((step) => typeof step === 'string')].join('.');
  // A constant or `now` may be meant for a new field, and a null condition for a missing one.
  const replaced = (set: Replacements = {}): string[] =>
    Object.entries(set).flatMap(([name, by]) =>
      by === 'now' || (by && typeof by === 'object' && 'value' in by) ? [] : name,
    );
  const fields = [
    ...graph.links.flatMap(({ from, columns, path, where, set, to, key }) => [
      ...(from === table ? columns.map((column) => at(column, path)) : []),
      ...(from === table ? [...Object.keys(where).filter((name) => where[name] !== null), ...replaced(set)] : []),
      ...(to === id ? key : []),
    ]),
    ...subjectsIn(map, id).flatMap((kind) => Object.values(map.subjects[kind]?.identifiers ?? {})),
    ...referencesInStores(map)
      .flatMap(({ references }) => references.flatMap((text) => resolveReference(map, text) ?? []))
      .flatMap((reference) => (reference.table === id ? reference.column : [])),
    ...config.files.map(({ column, path }) => at(column, path)),
    ...replaced(config.set),
    ...(config.retain ? [config.retain.from] : []),
    ...Object.keys(config.columns ?? {}),
    ...ruledColumns(map, table, { withNulls: false }),
  ];
  return [...new Set(fields)].filter((field) => !shape.key.includes(field) && !config.optional?.includes(field));
}

/** Documents come and go between migrations, so the store is asked each time. */
export async function absentFields(reliances: Reliance[], stores: Inspection['stores']): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const reliance of reliances) {
    const { table, fields } = reliance;
    const absent = (await (await stores.rows(table.store)).absentFields?.(table.name, fields)) ?? [];
    problems.push(...absent.map((one) => problemWith(reliance, one)));
  }
  return problems;
}

function problemWith(
  { table: { store, name: table, config }, fields }: Reliance,
  { field, others }: AbsentField,
): Problem {
  const meant = others.find((other) => ![...fields, ...config.keep].includes(other) && isSlip(field, other));
  const cause = `No document of ${table} has ${field}, so the map matches nothing by it.`;
  const remedy = 'Correct the name. If it is right, and no document has it yet, list it under optional.';
  const lines = [
    ...(meant ? [`# Write ${flow(meant)} in place of ${flow(field)}. Or, if the name is right:`] : []),
    `optional: ${flow([...(config.optional ?? []), field])}`,
  ];
  return {
    code: meant ? 'unknown_column' : 'unseen_field',
    store,
    table,
    column: field,
    message: [cause, ...(meant ? [`Did you mean ${meant}?`] : []), remedy].join(' '),
    fix: tableLines(store, table, ...lines),
  };
}

/** Whether two names differ only as a slip of the hand or another convention would make them. */
function isSlip(written: string, real: string): boolean {
  const plain = (name: string): string => name.toLowerCase().replace(/[_-]/g, '');
  const differing = written.split('.').find((part, at) => part !== real.split('.')[at]) ?? '';
  return distance(plain(written), plain(real)) <= Math.min(2, Math.max(0, plain(differing).length - 3));
}
