import { linkTarget } from '../map/graph.js';
import { referencesInStores, resolveReference } from '../map/references.js';
import { type ErasureMap, rowsConfigOf, storesOf } from '../map/schema.js';
import { writtenLinks } from './rows/identity.js';

const storeOf = (table: string): string => table.slice(0, table.indexOf('.'));

/** The rows stores whose rows decide what happens elsewhere. Nothing is erased until all of these have been read. */
export function linkedStores(map: ErasureMap, subject: string): string[] {
  const links = writtenLinks(map).map(({ store, kind, config }) => ({
    store,
    kind,
    to: linkTarget(map, store, config).to,
  }));
  const ownedTargets = new Set(links.flatMap(({ kind, to }) => (kind === 'owns' ? [to] : [])));
  const crossing = links.filter(({ store, to }) => storeOf(to) !== store);
  const references = referencesInStores(map).flatMap(({ references }) =>
    references.map((text) => resolveReference(map, text)?.store),
  );
  const linked = new Set([
    map.subjects[subject]?.store,
    ...crossing.map(({ to }) => storeOf(to)),
    ...crossing.flatMap(({ store, kind, to }) => (kind === 'restricts' || ownedTargets.has(to) ? [store] : [])),
    ...references,
  ]);
  return storesOf(map, 'rows').flatMap(({ name }) =>
    linked.has(name) || fileStoresOf(map, name).length > 0 ? [name] : [],
  );
}

/** The buckets and folders that a store's rows name files in. */
export function fileStoresOf(map: ErasureMap, store: string): string[] {
  const tables = Object.values(rowsConfigOf(map, store)?.tables ?? {});
  return [...new Set(tables.flatMap(({ files }) => files.map((file) => file.store)))];
}

/** The stores that would have been asked for more, had this rows store been read. */
export function dependentsOf(map: ErasureMap, store: string): string[] {
  const linked = writtenLinks(map).filter((link) => storeOf(linkTarget(map, link.store, link.config).to) === store);
  const templated = referencesInStores(map).filter(({ references }) =>
    references.some((text) => resolveReference(map, text)?.store === store),
  );
  const all = [
    ...linked.map((link) => link.store),
    ...templated.map(({ path }) => String(path[1])),
    ...fileStoresOf(map, store),
  ];
  return [...new Set(all)].filter((name) => name !== store);
}
