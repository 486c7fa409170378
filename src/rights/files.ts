import type { Job } from '../engine/job.js';
import { MemoryNotebook } from '../engine/notebook.js';
import { type Destiny, gather } from '../engine/objects/gather.js';
import { Scope } from '../engine/objects/scope.js';
import { type FileColumn, isProtected, type Site, siteOf } from '../engine/objects/site.js';
import { storesOf } from '../map/schema.js';
import { hasContent, type StoredObject } from '../stores/objects/object-store.js';

export interface File {
  store: string;
  key: string;
  bytes: AsyncIterable<Uint8Array>;
}

export const ANY_DESTINY: Destiny[] = ['erased', 'retained', 'kept'];

/** What the selected rows name in one store, by column or by template, with its old versions. */
export async function* objectsOf(site: Site, destinies: Destiny[]): AsyncGenerator<StoredObject> {
  const notebook = new MemoryNotebook();
  for (const destiny of destinies) await gather(site, notebook, destiny);
  for await (const page of new Scope(notebook, site.shelf).objects(site.store, () => site.job.checkpoint()))
    yield* page.filter((object) => hasContent(object) && !isProtected(site, object.key));
}

/** The current files that the selected rows name. Read each before asking for the next. */
export async function* filesOf(
  job: Job,
  destinies: Destiny[],
  wanted: (column: FileColumn) => boolean = () => true,
): AsyncGenerator<File> {
  for (const { name: store } of storesOf(job.map, 'objects')) {
    const site = await siteOf(job, store);
    for await (const object of objectsOf({ ...site, columns: site.columns.filter(wanted) }, destinies)) {
      const bytes = object.kind === 'current' && (await site.store.read(object));
      if (bytes) yield { store, key: object.key, bytes };
    }
  }
}
