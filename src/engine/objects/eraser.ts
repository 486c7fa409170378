import { tagOf } from '../../stores/objects/kinds.js';
import { hasContent, isRemovable, type StoredObject } from '../../stores/objects/object-store.js';
import { rebatch } from '../../stores/objects/streams.js';
import type { Eraser, PlanNode } from '../job.js';
import { DOUBTS, Doubts } from './doubts.js';
import { eraseObjects } from './erase.js';
import { gather } from './gather.js';
import { Keepers, type Reason } from './keepers.js';
import { Scope } from './scope.js';
import { type Site, siteOf } from './site.js';
import { survey } from './survey.js';
import { KeyCounts, marksOf, Tally, tallyEntry } from './tally.js';
import { verdictOf } from './verdict.js';

const MARKS_PER_ENTRY = 20_000;

/** Erases buckets and folders: what the map's templates cover, and the files that the subject's rows name. */
export const objectsEraser: Eraser = {
  async select(job, store) {
    await gather(await siteOf(job, store), job.notebook, 'erased');
  },

  async plan(job, store) {
    return planOf(await siteOf(job, store));
  },

  async erase(job, store) {
    await eraseObjects(await siteOf(job, store));
    return undefined;
  },

  async verify(job, store) {
    const site = await siteOf(job, store);
    return verdictOf(site, await survey(site));
  },

  /** The files of retained rows are left out: those rows name them again when they are due. */
  async carryOver(job, store) {
    const site = await siteOf(job, store);
    const found = await survey(site);
    const objects = found.pending.map(({ object }) => object);
    const entries = new Scope(job.notebook, site.shelf).entriesFor([...new Set(objects.map(({ key }) => key))]);
    // So that what goes by itself, by a lifecycle rule or at the end of soft delete, is counted once it has gone.
    for await (const marks of rebatch([objects.flatMap(marksOf)], MARKS_PER_ENTRY))
      Object.assign(entries, tallyEntry(site, marks));
    return entries;
  },
};

async function planOf(site: Site): Promise<PlanNode[]> {
  const { job, config, columns, shelf } = site;
  const keepers = new Keepers(site);
  const tally = new Tally();
  const staying = new KeyCounts<Reason>();
  const onStaying = (object: StoredObject, reason: Reason): void => {
    if (hasContent(object)) staying.add(object.key, reason);
  };
  for await (const page of keepers.unkept(onStaying)) tally.count(page.filter(isRemovable).flatMap(marksOf));
  await keepers.survivors(onStaying);
  const { deleted = 0, ...others } = tally.counts;
  const sources = [...config.prefixes, ...config.keys, ...columns.map(({ table, link }) => `${table}.${link.column}`)];
  const doubts = await new Doubts(job.notebook, shelf).read();
  return [
    {
      label: 'files',
      why: [...new Set(sources)].join(', '),
      counts: { [tagOf(config) ? 'tag' : 'delete']: deleted, ...others, ...staying.counts },
      children: doubts.map(({ code, table, column, count, hosts }) => ({
        label: `${table}.${column}`,
        why: hosts.length > 0 ? `${DOUBTS[code]} (${hosts.join(', ')})` : DOUBTS[code],
        counts: { [code === 'unmatched_file' ? 'unmatched' : 'unread']: count },
        children: [],
      })),
    },
  ];
}
