import { batchesOf } from '../../batches-of.js';
import { countOf } from '../../count-of.js';
import type { Job } from '../../engine/job.js';
import { Claim } from '../../engine/keys/claim.js';
import { survey } from '../../engine/keys/survey.js';
import type { Problem } from '../../problem.js';
import { type Bytes, bufferOf, bytesOf, type Item, type KeyStore } from '../../stores/redis/key-store.js';
import { foldEmail } from '../../stores/values.js';
import { isOutdated, isTheirsAlone, type Rewritten, rewriteOf } from './rewritten.js';

const BATCH = 1000;

/** One of the person's keys or members, and what the correction means for it. */
interface Entry {
  item: Item;
  /** The application fills it again from the database. */
  refilled: boolean;
  /** Its name has the old value in it. */
  outdated: boolean;
  /** Its name with the new value, where that is certain. */
  to?: Bytes;
}

/**
 * Drops what the map says is refilled, and gives the new name to the rest that is named after the old value. Nothing
 * else is removed, since a key may be the only copy of a cart. `job` has the selection from before the correction.
 */
export async function mendCache(job: Job, name: string, rewritten: Rewritten) {
  const store = await job.stores.get<KeyStore>(name);
  const before = await entriesIn(job, store, rewritten);
  const dropped = before.filter(({ refilled }) => refilled).map(({ item }) => item);
  for (const items of batchesOf(dropped, BATCH)) await store.remove(items);
  const moving = before.filter(({ refilled, to }) => !refilled && to !== undefined);
  for (const { item, to = '' } of moving) await store.rename?.(item, to);
  await store.settle();

  const outdated = (await entriesIn(job, store, rewritten)).filter((entry) => entry.outdated);
  const stayed = new Set(outdated.map(({ item }) => idOf(item)));
  const gone = (item: Item): boolean => !stayed.has(idOf(item));
  const unread = before.filter(({ item, refilled }) => !refilled && gone(item)).length;
  const entries = (count: number): string => countOf(count, 'key or member', 'keys or members');
  const leftovers: Problem[] = [];
  if (outdated.length > 0) {
    const message = `${name} still has ${entries(outdated.length)} named after the old value, which a later erasure would miss. The new name is taken, or the old one may be someone else's too. Rename or remove by hand.`;
    leftovers.push({ code: 'still_held', store: name, message });
  }
  if (unread > 0) {
    const message = `The contents of ${entries(unread)} in ${name} were not read, and may have the old value. List under refilled those that the application fills again, and a correction drops them.`;
    leftovers.push({ code: 'may_hold', store: name, message });
  }
  const counts = { dropped: dropped.filter(gone).length, renamed: moving.filter(({ item }) => gone(item)).length };
  return { counts, leftovers };
}

const idOf = ({ key, member }: Item): string => JSON.stringify([key, member]);

async function entriesIn(job: Job, store: KeyStore, rewritten: Rewritten): Promise<Entry[]> {
  const { keys, members, refilled = [] } = store.config;
  const claims = await Promise.all([
    ...keys.map(async (key) => ({ key: await Claim.of(job, key), member: undefined })),
    ...members.map(async ({ key, value }) => ({
      key: await Claim.of(job, key, value),
      member: await Claim.of(job, value),
    })),
  ]);
  const entryOf = (item: Item, contested: boolean): Entry => {
    const fitting = claims.filter(({ key, member }) =>
      key.readings(item.key).some((spans) => (item.member ? key.membersAt(spans).includes(item.member) : !member)),
    );
    const forKey = fitting.flatMap(({ key }) => newNames(job, rewritten, key, item.key));
    const forMember = fitting.flatMap(({ member }) =>
      member ? newNames(job, rewritten, member, item.member ?? '') : [],
    );
    // A collection that is named after the old value is not the person's to rename for one member's sake.
    const names = new Set(item.member ? [...forKey.map(() => null), ...forMember] : forKey);
    const [to] = names;
    return {
      item,
      refilled: !contested && fitting.length > 0 && fitting.every(({ key }) => refilled.includes(key.pattern.text)),
      outdated: names.size > 0,
      to: names.size === 1 && !contested ? (to ?? undefined) : undefined,
    };
  };
  const entries = new Map<string, Entry>();
  for await (const { items, contested } of survey(job, store)) {
    for (const item of items) entries.set(idOf(item), entryOf(item, false));
    for (const key of contested) entries.set(idOf({ key }), entryOf({ key }, true));
  }
  return [...entries.values()];
}

/** For each way in which the text has an old value: the text with the new one, or null where it cannot be given. */
function newNames({ map }: Job, rewritten: Rewritten, claim: Claim, text: Bytes): (Bytes | null)[] {
  const rewrites = claim.pattern.references.map((reference) => rewriteOf(map, rewritten, reference));
  if (!rewrites.some(Boolean)) return [];
  const readings = claim.readings(text);
  if (readings.length === 0) return [null];
  return readings.flatMap((spans) => {
    let renamed = text;
    for (const [at, { start, value: old }] of [...spans.entries()].reverse()) {
      const [rewrite, was] = [rewrites[at], bufferOf(old).toString()];
      if (!rewrite || !isOutdated(rewrite, was)) continue;
      if (!isTheirsAlone(rewrite, was)) return [null];
      // An application that put an email into a key in lower case will look for the new one in lower case.
      const value = rewrite.email && was === foldEmail(was) ? foldEmail(rewrite.value) : rewrite.value;
      renamed = renamed.slice(0, start) + bytesOf(value) + renamed.slice(start + old.length);
    }
    return renamed === text ? [] : [renamed];
  });
}
