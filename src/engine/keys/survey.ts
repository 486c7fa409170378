import { batchesOf } from '../../batches-of.js';
import type { Bytes, Item, KeyStore } from '../../stores/redis/key-store.js';
import type { Job } from '../job.js';
import { Claim } from './claim.js';
import { contestedKeys, type Hit } from './rivals.js';

const BATCH = 1000;

export interface Finding {
  /** The subject's, and there now. */
  items: Item[];
  /** Keys that fit both the subject and someone else. */
  contested: Bytes[];
}

/** What the store holds of the subject now, a batch at a time. An item may come twice. */
export async function* survey(job: Job, store: KeyStore): AsyncGenerator<Finding> {
  const keyClaims = await Promise.all(store.config.keys.map((key) => Claim.of(job, key)));
  const memberClaims = await Promise.all(store.config.members.map(({ key, value }) => Claim.of(job, key, value)));

  async function* judge(claims: Claim[], keys: Bytes[]): AsyncGenerator<Finding> {
    const hits = claims.flatMap((claim) =>
      keys.flatMap((key) => claim.readings(key).map((spans): Hit => ({ key, claim, spans }))),
    );
    const whole = hits.filter(({ claim }) => claim.member === undefined);
    const members = hits.flatMap(({ key, claim, spans }) =>
      claim.membersAt(spans).map((member): Item => ({ key, member, guessed: !claim.pattern.exact })),
    );
    for (const batch of batchesOf(members, BATCH)) yield { items: await store.present(batch), contested: [] };
    for (const batch of batchesOf(whole, BATCH)) {
      const there = new Set((await store.present(batch.map(({ key }) => ({ key })))).map(({ key }) => key));
      const live = batch.filter(({ key }) => there.has(key));
      const contested = await contestedKeys(job, keyClaims, live);
      yield {
        items: [...there].filter((key) => !contested.has(key)).map((key) => ({ key })),
        contested: [...contested],
      };
    }
  }

  const claims = [...memberClaims, ...keyClaims];
  for (const claim of claims.filter(({ pattern }) => pattern.exact)) {
    for (const keys of batchesOf(claim.prefixes(), BATCH)) yield* judge([claim], keys);
  }
  const scanned = claims.filter(({ pattern }) => !pattern.exact);
  const prefixes = scanned.flatMap((claim) => claim.prefixes());
  if (prefixes.length === 0) return;
  for await (const keys of store.scan(prefixes.reduce(commonPrefix))) {
    job.signal.throwIfAborted();
    yield* judge(scanned, keys);
  }
}

function commonPrefix(left: Bytes, right: Bytes): Bytes {
  let length = 0;
  while (length < left.length && left[length] === right[length]) length++;
  return left.slice(0, length);
}
