import { LINK_KINDS, type TableConfig } from '../../map/table-schema.js';
import type { Column } from '../schema.js';
import { valueAt } from './reading.js';
import { elementsOf, Leaf, membersAt, type Tree } from './tree.js';

/** The fields that a table's entry in the map names. */
function mappedFields(table: TableConfig): string[] {
  const links = LINK_KINDS.flatMap((kind) => table[kind]);
  return [
    ...links.flatMap(({ column, where }) => [column, Object.keys(where ?? {})].flat()),
    ...table.files.map(({ column }) => column),
    ...Object.keys({ ...table.set, ...table.softDelete }),
    ...table.keep,
  ];
}

/**
 * The fields of a sample. An object is one column, unless the map names only fields within it: then its members are
 * columns, so that `check` can tell which of them the map does not decide.
 */
export function sampledColumns(sample: Tree[], table: TableConfig | undefined): Map<string, Column> {
  const own = table ? mappedFields(table) : [];
  const besideMentions = table?.mentions.flatMap(({ set }) => Object.keys(set ?? {})) ?? [];
  const mapped = [...own, ...besideMentions];
  const columns = new Map<string, Column>();
  const add = (name: string): void => {
    const values = sample.map((document) => valueAt(document, name)).filter((value) => value !== null);
    // A mention's `set` replaces one element's field, so its value need not be a list.
    const perElement = name.includes('.') && besideMentions.includes(name) && !own.includes(name);
    columns.set(name, { ...describe(name, values), ...(perElement && { array: false }) });
  };
  const visit = (names: string[]): void => {
    for (const member of membersAt(sample, names)) {
      const name = [...names, member].join('.');
      if (!mapped.includes(name) && mapped.some((field) => field.startsWith(`${name}.`))) visit([...names, member]);
      else add(name);
    }
  };
  visit([]);
  for (const name of mapped) if (!columns.has(name)) add(name);
  return columns;
}

function describe(name: string, values: Tree[]): Column {
  const kinds = new Set(values.flatMap(elementsOf).map((node) => (node instanceof Leaf ? node.kind : 'object')));
  const only = kinds.size === 1 ? [...kinds][0] : undefined;
  const nullable = name !== '_id';
  if (only === 'object') return { name, kind: 'json', type: 'object', array: false, nullable };
  // A sample cannot rule a value out, so there is no kind here that would refuse one, as `integer` does.
  const type =
    only === 'text' ? ({ kind: 'text', type: 'string' } as const) : ({ kind: 'other', type: 'unknown' } as const);
  return { name, ...type, array: values.some(Array.isArray), nullable };
}
