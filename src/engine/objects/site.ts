import { dirname } from 'node:path';
import { type TableId, tableId } from '../../map/graph.js';
import { type ErasureMap, rowsConfigOf, storesOf } from '../../map/schema.js';
import type { FileLink, TableConfig } from '../../map/table-schema.js';
import { addressesOf } from '../../stores/objects/addresses.js';
import type { ObjectsConfig } from '../../stores/objects/kinds.js';
import type { ObjectStore } from '../../stores/objects/object-store.js';
import type { Job } from '../job.js';
import { FileNames } from './file-names.js';

/** A `files` entry of the map, with the table that it is in. */
export interface FileColumn {
  id: TableId;
  store: string;
  table: string;
  config: TableConfig;
  link: FileLink;
}

/** One job's work in one object store. */
export interface Site {
  job: Job;
  store: ObjectStore;
  config: ObjectsConfig;
  names: FileNames;
  /** Every `files` column that points at the store. */
  columns: FileColumn[];
  /** What the names of its notebook entries start with. */
  shelf: string;
}

export async function siteOf(job: Job, name: string): Promise<Site> {
  const store = await job.stores.get<ObjectStore>(name);
  const columns = storesOf(job.map, 'rows').flatMap(({ name: store }) =>
    Object.entries(rowsConfigOf(job.map, store)?.tables ?? {}).flatMap(([table, config]) =>
      config.files
        .filter((link) => link.store === name)
        .map((link) => ({ id: tableId(store, table), store, table, config, link })),
    ),
  );
  const config = job.map.stores[name]?.config as ObjectsConfig;
  return { job, store, config, names: fileNamesOf(job.map, name), columns, shelf: `objects/${name}/` };
}

export function fileNamesOf(map: ErasureMap, store: string): FileNames {
  const addresses = (name: string) => addressesOf(map.stores[name]?.config as ObjectsConfig, dirname(map.file));
  const rivals = storesOf(map, 'objects').filter(({ name }) => name !== store);
  return new FileNames(
    addresses(store),
    rivals.map(({ name }) => addresses(name)),
  );
}

export function isProtected({ config }: Site, key: string): boolean {
  return config.protect.some((start) => key.startsWith(start));
}
