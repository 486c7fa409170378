import type { NotCovered } from '../../certificate.js';
import { BlockedError } from '../../errors.js';
import { linkTarget, tableId } from '../../map/graph.js';
import { type ErasureMap, type StoreEntry, storesOf } from '../../map/schema.js';
import { LINK_KINDS, type LinkConfig, type RowsConfig, type TableConfig } from '../../map/table-schema.js';
import type { Origin } from '../../stores/backup/copy.js';
import type { Schema, Table } from '../../stores/schema.js';

export interface Fitted {
  map: ErasureMap;
  /** Links that could not be followed in this backup. */
  gaps: NotCovered[];
}

export const hasRows = (table: Table | undefined): boolean => table !== undefined && table.estimatedRows !== 0;

/**
 * The map as it applies to one backup: databases only, and without what the backup's schema did not have yet. A column
 * that is not there holds nothing to erase, but a link that cannot be followed may hide rows, and so is reported.
 */
export function fitMap(map: ErasureMap, { name: store, config }: Origin, schema: Schema): Fitted {
  const present = Object.entries(config.tables).filter(([name]) => schema.tables.has(name));
  if (present.length === 0 && [...schema.tables.values()].some(hasRows)) {
    const message = `It has none of the tables that the map gives ${store}. Narrow match, or set schema or database.`;
    throw new BlockedError({ code: 'wrong_backup', message });
  }
  const has = (table: string, columns: (string | string[])[]): boolean =>
    columns.flat().every((column) => schema.tables.get(table)?.columns.has(column));
  const gaps: NotCovered[] = [];
  const reaches = (from: string, link: LinkConfig): boolean => {
    const { to, key = [], identifier } = linkTarget(map, from, link);
    const target = to.slice(store.length + 1);
    if (to !== tableId(store, target)) return true;
    // An identifier that the request gives is matched even where the subject's table is not in the backup.
    return schema.tables.has(target) ? has(target, key) : identifier !== undefined;
  };

  const fitTable = (name: string, table: TableConfig): TableConfig => {
    const existing = <Item>(record: Record<string, Item>): Record<string, Item> =>
      Object.fromEntries(Object.entries(record).filter(([column]) => has(name, [column])));
    const fitted: TableConfig = {
      ...table,
      set: existing(table.set),
      keep: [...table.keep, ...table.files.map(({ column }) => column)].filter((column) => has(name, [column])),
      // With no date, a row cannot be shown to be one that must be kept. The live database has those.
      retain: table.retain && has(name, [table.retain.from]) ? table.retain : undefined,
      softDelete: undefined,
      files: [],
    };
    for (const kind of LINK_KINDS) {
      fitted[kind] = table[kind].flatMap((link: LinkConfig) => {
        if (has(name, [link.column, Object.keys(link.where ?? {})]) && reaches(store, link)) {
          return [link.set ? { ...link, set: existing(link.set) } : link];
        }
        if (hasRows(schema.tables.get(name)))
          gaps.push({ code: 'older_schema', table: name, column: [link.column].flat().join(', ') });
        return [];
      });
    }
    return fitted;
  };

  const fitStore = (entry: StoreEntry): StoreEntry => {
    const { tables, impersonal } = entry.config as RowsConfig;
    const fitted =
      entry.name === store
        ? present.map(([name, table]) => [name, fitTable(name, table)])
        : Object.entries(tables).map(([name, table]) => {
            const links = LINK_KINDS.map((kind) => [kind, table[kind].filter((link) => reaches(entry.name, link))]);
            return [name, { ...table, ...Object.fromEntries(links) }];
          });
    return { ...entry, config: { impersonal, tables: Object.fromEntries(fitted) } };
  };

  const subjects = Object.entries(map.subjects).map(([kind, subject]) => {
    if (subject.store !== store || !schema.tables.has(subject.table)) return [kind, subject];
    const identifiers = Object.entries(subject.identifiers).filter(([, column]) => has(subject.table, [column]));
    const protect = subject.protect.filter((row) =>
      has(
        subject.table,
        Object.keys(row).map((name) => subject.identifiers[name] ?? name),
      ),
    );
    return [kind, { ...subject, identifiers: Object.fromEntries(identifiers), protect }];
  });
  const stores = storesOf(map, 'rows').map((entry) => [entry.name, fitStore(entry)]);
  return { map: { ...map, subjects: Object.fromEntries(subjects), stores: Object.fromEntries(stores) }, gaps };
}
