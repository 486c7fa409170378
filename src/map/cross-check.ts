import type { BackupConfig } from '../stores/backup/kinds.js';
import { sourceFault } from '../stores/backup/source-fault.js';
import { suggestion } from '../suggestion.js';
import type { Fault } from './faults.js';
import { referencesInStores, resolveReference } from './references.js';
import { rightsFaults } from './rights-check.js';
import { type ErasureMap, rowsConfigOf, storesOf } from './schema.js';
import { LINK_KINDS, type LinkConfig, type LinkKind, type TableConfig } from './table-schema.js';

/** Faults between parts of the map that need no store to find. */
export function crossCheck(map: ErasureMap): Fault[] {
  const faults: Fault[] = [];
  const note = (path: Fault['path'], message: string | undefined): void => {
    if (message) faults.push({ path, message });
  };
  if (Object.keys(map.subjects).length === 0) note(['subjects'], 'Name at least one kind of subject.');
  for (const [kind, { store, table, protect }] of Object.entries(map.subjects)) {
    note(['subjects', kind, rowsConfigOf(map, store) ? 'table' : 'store'], targetFault(map, store, table, true));
    if (protect.some((row) => Object.keys(row).length === 0))
      note(['subjects', kind, 'protect'], 'An entry is empty. Give it a value, such as { id: 0 }.');
  }
  for (const { name: store } of storesOf(map, 'rows')) {
    const { tables = {}, impersonal = [] } = rowsConfigOf(map, store) ?? {};
    for (const [name, table] of Object.entries(tables)) {
      const path = ['stores', store, 'tables', name];
      note(
        path,
        impersonal.includes(name) ? 'It is also listed as impersonal. Keep one of the two.' : actionFault(table),
      );
      for (const kind of LINK_KINDS) {
        for (const [at, link] of table[kind].entries()) note([...path, kind, at], linkFault(map, store, kind, link));
      }
      for (const [at, file] of table.files.entries()) {
        const buckets = storesOf(map, 'objects').map((entry) => entry.name);
        if (!buckets.includes(file.store))
          note(
            [...path, 'files', at],
            `No bucket or folder is called ${file.store}.${suggestion(file.store, buckets)}`,
          );
      }
    }
  }
  for (const { name, config } of storesOf(map, 'backup')) {
    note(['stores', name, 'of'], sourceFault(config as BackupConfig, map.stores));
  }
  for (const { path, references } of referencesInStores(map)) {
    // A processor's calls have placeholders of their own, which its schema checks.
    const ownPlaceholders = map.stores[path[1] ?? '']?.family === 'remote' && path.at(-2) !== 'send';
    for (const text of references) {
      const ours = !ownPlaceholders || Object.hasOwn({ ...map.subjects, ...map.stores }, text.split('.')[0] ?? '');
      if (ours && !resolveReference(map, text)) note(path, unknownReference(map, text));
    }
  }
  return [...faults, ...rightsFaults(map)];
}

function unknownReference(map: ErasureMap, text: string): string {
  const known = Object.entries(map.subjects).flatMap(([kind, { identifiers }]) =>
    Object.keys(identifiers).map((name) => `${kind}.${name}`),
  );
  return `${text} is neither a subject's identifier nor a column of a mapped table.${suggestion(text, known)}`;
}

function targetFault(map: ErasureMap, store: string, table: string, mustErase: boolean): string | undefined {
  const config = rowsConfigOf(map, store);
  if (!config)
    return `No database is called ${store}.${suggestion(
      store,
      storesOf(map, 'rows').map(({ name }) => name),
    )}`;
  if (!Object.hasOwn(config.tables, table)) {
    return `${table} is not among the tables of ${store}.${suggestion(table, Object.keys(config.tables))} Correct the name, or add the table.`;
  }
  return mustErase && !config.tables[table]?.erase
    ? `Say what happens to rows of ${table}: give it erase: delete or erase: anonymize.`
    : undefined;
}

function actionFault({ erase, ownedBy, sharedBy, retain, set }: TableConfig): string | undefined {
  const sets = Object.keys(set).length > 0;
  if (!erase && (ownedBy.length > 0 || sharedBy.length > 0))
    return 'Say what happens to its rows: add erase: delete or erase: anonymize.';
  if (retain && erase !== 'delete') return 'retain puts off a delete. Write erase: delete, or remove retain.';
  if (erase === 'anonymize' && !sets)
    return 'anonymize would change nothing. Add set, with a replacement for each personal column.';
  if (sets && erase !== 'anonymize' && !retain)
    return "set applies only with erase: anonymize or retain. Remove it, or move it into a mention's set.";
  return undefined;
}

function linkFault(map: ErasureMap, store: string, kind: LinkKind, link: LinkConfig): string | undefined {
  const composite = Array.isArray(link.column) && link.column.length > 1;
  if (composite && (link.path || link.identifier || link.match === 'email'))
    return 'path, identifier and match: email take a single column.';
  if (link.identifier === undefined) {
    return link.table
      ? targetFault(map, link.store ?? store, link.table, kind === 'owns')
      : 'Say what it points at: add table or identifier.';
  }
  if (link.table || link.store || link.key || kind === 'owns')
    return 'identifier goes without table, store and key, and not under owns.';
  return resolveReference(map, link.identifier)?.identifier ? undefined : unknownReference(map, link.identifier);
}
