import { batchesOf } from '../../batches-of.js';
import { countOf } from '../../count-of.js';
import { BlockedError } from '../../errors.js';
import type { Bytes, KeyStore } from '../../stores/redis/key-store.js';
import type { Eraser, Job } from '../job.js';
import { Pace } from '../pace.js';
import { survey } from './survey.js';
import { Tally } from './tally.js';

export const keysEraser: Eraser = {
  // The selected rows hold all the values, and a cache changes until it is erased, so an early scan would be wasted.
  select: async () => {},
  carryOver: async () => ({}),

  async plan(job, name) {
    const store = await job.stores.get<KeyStore>(name);
    const { present, contested } = await look(job, store);
    const { keys, members } = store.config;
    const why = [...keys, ...members.map(({ key, value }) => `${value} in ${key}`)].join(', ');
    const counts = { ...present.counts, ...(contested.size > 0 && { ambiguous: contested.size }) };
    return [{ label: name, why, counts, children: [] }];
  },

  async erase(job, name) {
    const store = await job.stores.get<KeyStore>(name);
    const pace = Pace.of(store, store.config.throttle);
    const tally = await Tally.saved(job.notebook, name);
    const contested = new Set<Bytes>();
    for await (const finding of survey(job, store)) {
      for (const key of finding.contested) contested.add(key);
      await tally.record(job.notebook, name, finding.items);
      for (const items of batchesOf(finding.items, pace.batches(1000).size)) {
        await job.checkpoint();
        await pace.run(items.length, () => store.remove(items));
      }
    }
    // Redis waits for the writes of one connection, and verification may run on another worker.
    await store.settle();
    if (contested.size > 0) throw ambiguous(name, contested.size);
    return undefined;
  },

  async verify(job, name) {
    const store = await job.stores.get<KeyStore>(name);
    const notes = await store.settle();
    const { present, contested } = await look(job, store);
    return {
      remaining: present.size + contested.size,
      report: {
        outcome: 'erased',
        counts: (await Tally.saved(job.notebook, name)).counts,
        method: 'delete',
        verified: 'Every key, pattern and member in the map was looked for again, and none was found.',
        erasure: 'logical',
        ...(notes.length > 0 && { notes }),
      },
    };
  },
};

async function look(job: Job, store: KeyStore): Promise<{ present: Tally; contested: Set<Bytes> }> {
  const seen = { present: new Tally(), contested: new Set<Bytes>() };
  for await (const { items, contested } of survey(job, store)) {
    seen.present.add(items);
    for (const key of contested) seen.contested.add(key);
  }
  return seen;
}

function ambiguous(store: string, count: number): BlockedError {
  const message = `${countOf(count, 'key')} in ${store} could fit both the subject and someone else, because one's value holds the separator that follows the other's. They were left; the subject's other keys are gone. Remove them by hand and retry, or waive the store.`;
  return new BlockedError({ code: 'ambiguous_key', store, message });
}
