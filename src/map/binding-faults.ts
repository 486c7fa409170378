import { countOf } from '../count-of.js';
import type { Problem } from '../problem.js';
import type { Schema } from '../stores/schema.js';
import { nearest, suggestion } from '../suggestion.js';
import { linesAt, tableLines } from './check/fix.js';
import { flow, oneOrList } from './flow.js';
import type { MappedTable } from './graph.js';
import type { LinkConfig, LinkKind } from './table-schema.js';

// Where the map does not fit the schemas, and the lines that would mend it.

/** A name under `tables` or `impersonal` that the store lacks. */
export function unknownTable(store: string, table: string, under: 'tables' | 'impersonal', schema: Schema): Problem {
  const meant = nearest(table, schema.tables.keys());
  const advice = `# Remove ${flow(table)} if the table was dropped.${meant ? ' If it was renamed or misspelt:' : ''}`;
  const lines = meant ? [advice, under === 'tables' ? `${flow(meant)}:` : `- ${flow(meant)}`] : [advice];
  return {
    code: 'unknown_table',
    store,
    table,
    message: `${store} has no table ${table}, which is listed under ${under}.${suggestion(table, schema.tables.keys())} Correct the name, or remove it.`,
    fix: linesAt(['stores', store, under], lines),
  };
}

/** `place` is the path in the map of the entry that names the column, where that is not the table's own. */
export function unknownColumn({ store, name: table, shape }: MappedTable, column: string, place?: string[]): Problem {
  const meant = nearest(column, shape.columns.keys());
  const lines = [
    ...(meant ? [`# Write ${flow(meant)} in place of ${flow(column)}, if it was renamed or misspelt.`] : []),
    `# Remove what names ${flow(column)}, if the column was dropped.`,
  ];
  return {
    code: 'unknown_column',
    store,
    table,
    column,
    message: `${table} has no column ${column}${place ? `, which ${place.join('.')} uses` : ''}.${suggestion(column, shape.columns.keys())} Correct the map.`,
    fix: place ? linesAt(place, lines) : tableLines(store, table, ...lines),
  };
}

export function badLink(
  from: MappedTable,
  kind: LinkKind,
  config: LinkConfig,
  key: string[],
  target?: MappedTable,
): Problem {
  const columns = [config.column].flat();
  const fitting = target?.shape.unique.find(({ length }) => length === columns.length);
  const mended = { ...config, key: oneOrList(fitting ?? columns.map(() => 'COLUMN')) };
  return {
    code: 'bad_link',
    store: from.store,
    table: from.name,
    column: columns[0],
    message: `The link ${from.name}.${columns.join(', ')} has ${countOf(columns.length, 'column')}, but the key of ${config.table} has ${key.length}. Name the columns that it points at with key.`,
    fix: tableLines(
      from.store,
      from.name,
      `# Or give column a list, with one for each of the key's.`,
      `${kind}: ${flow([mended])}`,
    ),
  };
}

/** Such a field reads as one text, which no row holds, so the link would find nothing and say nothing. */
export function pointsAtList(
  { store, name: table }: MappedTable,
  kind: LinkKind,
  config: LinkConfig,
  field: string,
): Problem {
  const columns = [config.column].flat();
  return {
    code: 'bad_link',
    store,
    table,
    column: columns[0],
    message: `The link ${table}.${columns.join(', ')} points at ${field}, which holds lists. Point it at a field with one value in each document.`,
    fix: tableLines(store, table, `# Under ${kind}, name another key or identifier for ${flow(config.column)}.`),
  };
}
