import { type TableId, tableId } from './graph.js';
import { type ErasureMap, rowsConfigOf } from './schema.js';
import { parseTemplate } from './template.js';

/** What `subject.identifier` or `store.table.column` stands for. */
export interface Reference {
  store: string;
  table: TableId;
  column: string;
  identifier?: { subject: string; name: string };
}

export function resolveReference(map: ErasureMap, text: string): Reference | undefined {
  const [first = '', ...rest] = text.split('.');
  const subject = Object.hasOwn(map.subjects, first) ? map.subjects[first] : undefined;
  const name = rest.join('.');
  if (subject && Object.hasOwn(subject.identifiers, name)) {
    const { store, table, identifiers } = subject;
    return {
      store,
      table: tableId(store, table),
      column: identifiers[name] ?? '',
      identifier: { subject: first, name },
    };
  }
  // Both a table's name and a field's may have dots, so the longest table that the map knows wins.
  const table = Object.keys(rowsConfigOf(map, first)?.tables ?? {})
    .filter((candidate) => name.startsWith(`${candidate}.`))
    .sort((left, right) => right.length - left.length)[0];
  return table === undefined
    ? undefined
    : { store: first, table: tableId(first, table), column: name.slice(table.length + 1) };
}

export interface Mention {
  /** Where in the map. */
  path: (string | number)[];
  /** Those of one template, or one entry of `send`. */
  references: string[];
}

/** Every template and `send` entry in the map's stores. They are found by their form, so plug-ins get them too. */
export function referencesInStores(map: ErasureMap): Mention[] {
  const visit = (node: unknown, path: Mention['path']): Mention[] => {
    if (typeof node === 'string') {
      const references = path.at(-2) === 'send' ? [node] : parseTemplate(node).references;
      return references.length > 0 ? [{ path, references }] : [];
    }
    if (typeof node !== 'object' || node === null) return [];
    return Object.entries(node).flatMap(([key, child]) =>
      visit(child, [...path, Array.isArray(node) ? Number(key) : key]),
    );
  };
  return Object.values(map.stores).flatMap(({ name, family, config }) =>
    family === 'rows' ? [] : visit(config, ['stores', name]),
  );
}
