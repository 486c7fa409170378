import { tagOf } from '../../stores/objects/kinds.js';
import { hasContent, isRemovable, type StoredObject } from '../../stores/objects/object-store.js';
import { forEachAtOnce, rebatch } from '../../stores/objects/streams.js';
import { KeySet } from '../key-set.js';
import { Pace } from '../pace.js';
import { Keepers } from './keepers.js';
import type { Site } from './site.js';
import { noteRemoval } from './tally.js';

const BATCHES_AT_ONCE = 8;

export async function eraseObjects(site: Site): Promise<void> {
  const { job, store, config } = site;
  const keepers = new Keepers(site);
  const pace = Pace.of(store, config.throttle);
  const tag = tagOf(config);
  const { tagging } = store;
  const staying = new KeySet();

  async function take(batch: StoredObject[]): Promise<void> {
    await job.checkpoint();
    await noteRemoval(site, batch);
    if (tag && tagging) {
      await forEachAtOnce(batch.filter(hasContent), BATCHES_AT_ONCE, async (object) => {
        staying.add(object.key);
        await pace.run(1, () => tagging.add(object, tag));
      });
    }
    const doomed = tag ? batch.filter((object) => !hasContent(object)) : batch;
    if (doomed.length === 0) return;
    for (const { object } of await pace.run(doomed.length, () => store.remove(doomed))) staying.add(object.key);
  }

  async function pass(isTaken: (object: StoredObject) => boolean): Promise<void> {
    async function* taken(): AsyncGenerator<StoredObject[]> {
      for await (const page of keepers.unkept()) yield page.filter(isTaken);
    }
    const { size } = pace.batches(store.batchSize);
    await forEachAtOnce(rebatch(taken(), size), config.throttle?.concurrency ?? BATCHES_AT_ONCE, take);
  }

  // Markers go last, and only with all that they hide: otherwise a locked version would come back into view.
  let hasMarkers = false;
  await pass((object) => {
    hasMarkers ||= object.kind === 'marker';
    return object.kind !== 'marker' && isRemovable(object);
  });
  if (hasMarkers) await pass(({ kind, key }) => kind === 'marker' && !staying.has(key));
  if (store.prune) for await (const prefixes of keepers.scope.prefixes.read()) await store.prune(prefixes);
}
