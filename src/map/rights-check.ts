import type { ObjectsConfig } from '../stores/objects/kinds.js';
import { suggestion } from '../suggestion.js';
import type { Fault } from './faults.js';
import type { RetentionRule } from './rights-schema.js';
import { type ErasureMap, rowsConfigOf, storesOf } from './schema.js';

/** Faults in retention rules, purposes and column marks that need no store to find. */
export function rightsFaults(map: ErasureMap): Fault[] {
  const faults: Fault[] = [];
  const note = (path: Fault['path'], message: string | undefined): void => {
    if (message) faults.push({ path, message });
  };
  for (const [name, rule] of Object.entries(map.retention ?? {}))
    note(['retention', name], rule.subject ? subjectRuleFault(map, rule) : tableRuleFault(map, rule));
  for (const [name, { erases }] of Object.entries(map.consent ?? {}))
    for (const [at, store] of erases.entries()) note(['consent', name, 'erases', at], purposeFault(map, store, erases));
  for (const { name: store } of storesOf(map, 'rows')) {
    for (const [table, { columns = {} }] of Object.entries(rowsConfigOf(map, store)?.tables ?? {})) {
      for (const [column, { rectify }] of Object.entries(columns)) {
        const kind = rectify?.split('.')[0];
        if (kind) note(['stores', store, 'tables', table, 'columns', column], unknownSubject(map, kind));
      }
    }
  }
  return faults;
}

function unknownSubject({ subjects }: ErasureMap, kind: string): string | undefined {
  if (Object.hasOwn(subjects, kind)) return undefined;
  return `No subject is called ${kind}.${suggestion(kind, Object.keys(subjects))}`;
}

function subjectRuleFault(map: ErasureMap, { subject = '', store, table, archive, notice }: RetentionRule) {
  if (store || table) return 'Give either subject, or store and table.';
  if (archive) return 'An erased subject is not archived. Remove archive.';
  const noAddress = notice && !notice.to && !map.subjects[subject]?.identifiers.email;
  const nobody = `A ${subject} has no identifier called email, so the notice would reach no one. Add one, or give to.`;
  return unknownSubject(map, subject) ?? (noAddress ? nobody : undefined);
}

function tableRuleFault(map: ErasureMap, { store, table, archive, notice }: RetentionRule): string | undefined {
  if (!store || !table) return 'Give either subject, or store and table.';
  const tables = rowsConfigOf(map, store)?.tables;
  if (!tables) return `No database is called ${store}.${suggestion(store, Object.keys(map.stores))}`;
  if (!Object.hasOwn(tables, table))
    return `${table} is not among the tables of ${store}.${suggestion(table, Object.keys(tables))}`;
  if (!tables[table]?.erase) return `Say what happens to rows of ${table}: give it erase: delete or erase: anonymize.`;
  const kind = Object.entries(map.subjects).find(([, home]) => home.store === store && home.table === table)?.[0];
  if (kind) return `Rows of ${table} are subjects, whom only a request erases. Write subject: ${kind} instead.`;
  if (notice && !notice.to) return 'Say who gets the notice: give it to.';
  if (!archive) return undefined;
  const bucket = storesOf(map, 'objects').find(({ name }) => name === archive.store);
  if (!bucket) return `No bucket or folder is called ${archive.store}.`;
  const overlaps = (bucket.config as ObjectsConfig).prefixes.some((prefix) => {
    const fixed = prefix.split('{')[0] ?? '';
    return fixed !== '' && archive.prefix.startsWith(fixed);
  });
  return overlaps ? `An erasure clears that part of ${archive.store}. Give the archive another prefix.` : undefined;
}

function purposeFault(map: ErasureMap, store: string, erases: string[]): string | undefined {
  if (!Object.hasOwn(map.stores, store))
    return `No store is called ${store}.${suggestion(store, Object.keys(map.stores))}`;
  if (map.stores[store]?.family === 'backup') return 'A backup holds the whole person, so it cannot serve one purpose.';
  if (Object.values(map.subjects).some((home) => home.store === store))
    return `${store} holds the subjects themselves, so a withdrawal would erase the whole person. Remove it.`;
  const files = Object.values(rowsConfigOf(map, store)?.tables ?? {}).flatMap((table) => table.files);
  const left = files.find((file) => !erases.includes(file.store));
  return left && `Rows of ${store} name files in ${left.store}, which nothing would lead to afterwards. List it too.`;
}
