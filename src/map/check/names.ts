import type { Problem } from '../../problem.js';
import { type Column, columnOf } from '../../stores/schema.js';
import { unknownColumn, unknownTable } from '../binding-faults.js';
import { tableId } from '../graph.js';
import { referencesInStores, resolveReference } from '../references.js';
import { rowsConfigOf } from '../schema.js';
import type { Inspection } from './scope.js';

/** Columns that templates, `send` and `protect` name, and their tables lack. */
export function unknownColumns({ map, graph }: Inspection): Problem[] {
  const inStores = referencesInStores(map).flatMap(({ path, references }) =>
    references.flatMap((text) => {
      const reference = resolveReference(map, text);
      return reference && !reference.identifier
        ? [{ ...reference, place: path.filter((step) => typeof step === 'string') }]
        : [];
    }),
  );
  const inProtect = Object.entries(map.subjects).flatMap(([kind, { store, table, identifiers, protect }]) =>
    protect
      .flatMap((entry) => Object.keys(entry).filter((name) => !Object.hasOwn(identifiers, name)))
      .map((column) => ({ table: tableId(store, table), column, place: ['subjects', kind, 'protect'] })),
  );
  return [...inStores, ...inProtect].flatMap(({ table: id, column, place }): Problem[] => {
    const table = graph.tables.get(id);
    return !table || columnOf(table.shape, column) ? [] : [unknownColumn(table, column, place)];
  });
}

export function unknownImpersonal({ map, graph }: Inspection): Problem[] {
  return [...graph.schemas].flatMap(([store, schema]) =>
    (rowsConfigOf(map, store)?.impersonal ?? [])
      .filter((table) => !schema.tables.has(table))
      .map((table) => unknownTable(store, table, 'impersonal', schema)),
  );
}

const NUMBERS = ['integer', 'decimal', 'float'];

function canBeEqual(left: Column, right: Column): boolean {
  const kinds = [left.kind, right.kind];
  if (left.kind === right.kind || kinds.some((kind) => ['text', 'enum', 'json', 'other'].includes(kind))) return true;
  return kinds.every((kind) => NUMBERS.includes(kind)) || kinds.every((kind) => kind === 'uuid' || kind === 'binary');
}

/** Nothing is coerced, so such a link would find no rows, and say nothing. */
export function mismatchedLinks({ graph }: Inspection): Problem[] {
  return graph.links.flatMap(({ from, columns, path, to, key }) =>
    columns.flatMap((name, at): Problem[] => {
      const target = graph.tables.get(to)?.shape;
      const [column, other] = [columnOf(from.shape, name), target && columnOf(target, key[at] ?? '')];
      if (!column || !target || !other || from.shape.schemaless || target.schemaless) return [];
      if (path ? ['json', 'text', 'other'].includes(column.kind) : canBeEqual(column, other)) return [];
      const clash = path ? 'holds no JSON' : `${target.name}.${other.name} is ${other.type}`;
      const message = `${from.name}.${name} is ${column.type} and ${clash}, so the link can match no row. Correct its column or key.`;
      return [{ code: 'link_never_matches', store: from.store, table: from.name, column: name, message }];
    }),
  );
}
