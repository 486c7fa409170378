import { tagOf } from '../../stores/objects/kinds.js';
import { hasContent, type StoredObject } from '../../stores/objects/object-store.js';
import { forEachAtOnce } from '../../stores/objects/streams.js';
import { Keepers, type Reason } from './keepers.js';
import type { Site } from './site.js';
import { KeyCounts, Tally } from './tally.js';

/** Something of the subject's that we have done all we can about, and that is still there. */
export interface Pending {
  object: StoredObject;
  /** Otherwise it is soft-deleted or tagged, and will go by itself. */
  locked?: boolean;
  until?: Date;
  basis?: string;
}

export interface Survey {
  /** What should be gone and is not. */
  remaining: number;
  pending: Pending[];
  /** Keys and prefixes that lie beyond a symbolic link. */
  unreached: number;
  removed: Record<string, number>;
  staying: Partial<Record<Reason, number>>;
  /** Keys that were named, and under which there never was anything. */
  absent: number;
}

const LOOKS_AT_ONCE = 8;

/** Lists the subject's files afresh, and accounts for each one that is still there. */
export async function survey(site: Site): Promise<Survey> {
  const keepers = new Keepers(site);
  const tally = new Tally();
  const staying = new KeyCounts<Reason>();
  const onStaying = (object: StoredObject, reason: Reason): void => {
    tally.exclude(object);
    if (hasContent(object)) staying.add(object.key, reason);
  };
  const found = { remaining: 0, unreached: 0, absent: 0 };
  const pending: Pending[] = [];
  const markers: string[] = [];
  for await (const page of keepers.unkept(onStaying)) {
    await forEachAtOnce(page, LOOKS_AT_ONCE, async (object) => {
      tally.exclude(object);
      if (object.kind === 'marker') return markers.push(object.key);
      if (object.kind === 'beyond-link') return found.unreached++;
      const excuse = await excuseFor(site, object);
      return excuse ? pending.push(excuse) : found.remaining++;
    });
  }
  const pendingKeys = new Set(pending.map(({ object }) => object.key));
  found.remaining += markers.filter((key) => !pendingKeys.has(key)).length;
  await keepers.survivors(onStaying);
  await tally.countNoted(site);
  for await (const keys of keepers.scope.keys.read()) found.absent += keys.filter((key) => !tally.hasSeen(key)).length;
  return { ...found, pending, removed: tally.counts, staying: staying.counts };
}

async function excuseFor({ store, config }: Site, object: StoredObject): Promise<Pending | undefined> {
  if (object.kind === 'soft-deleted') return { object, until: object.purgeAt, basis: "The bucket's soft delete" };
  if (!hasContent(object)) return undefined;
  const tag = tagOf(config);
  if (tag && !(await store.tagging?.has(object, tag))) return undefined;
  const lock = await store.lockOn(object);
  return lock ? { object, locked: true, ...lock } : tag && { object, basis: 'Tagged for a lifecycle rule' };
}
