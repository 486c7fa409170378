import type { Job } from '../engine/job.js';
import { MemoryNotebook } from '../engine/notebook.js';
import { type Destiny, gather } from '../engine/objects/gather.js';
import { Scope } from '../engine/objects/scope.js';
import { type FileColumn, isProtected, siteOf } from '../engine/objects/site.js';
import { storesOf } from '../map/schema.js';

export interface File {
  store: string;
  key: string;
  bytes: AsyncIterable<Uint8Array>;
}

/** The current files that the selected rows name, by column or by template. Read each before asking for the next. */
export async function* filesOf(
  job: Job,
  destinies: Destiny[],
  wanted: (column: FileColumn) => boolean = () => true,
): AsyncGenerator<File> {
  for (const { name: store } of storesOf(job.map, 'objects')) {
    const whole = await siteOf(job, store);
    const site = { ...whole, columns: whole.columns.filter(wanted) };
    const notebook = new MemoryNotebook();
    for (const destiny of destinies) await gather(site, notebook, destiny);
    for await (const page of new Scope(notebook, site.shelf).objects(site.store, () => job.checkpoint())) {
      for (const object of page.filter(({ kind, key }) => kind === 'current' && !isProtected(site, key))) {
        const bytes = await site.store.read(object);
        if (bytes) yield { store, key: object.key, bytes };
      }
    }
  }
}
