import { BlockedError } from '../../errors.js';
import type { StoredObject } from './object-store.js';
import { interleave } from './streams.js';

export interface Page {
  objects: StoredObject[];
  /** Absent on the last page. */
  next?(): Promise<Page>;
}

/** Asks a service for the first page, of at most `size` entries, of what starts with `prefix`. */
export type Lister = (prefix: string, size: number) => Promise<Page>;

export const PAGE_SIZE = 1000;
const LISTINGS_AT_ONCE = 8;
/** A listing that keys share is given up once it has passed over this many entries for each of them. */
const ENTRIES_PER_KEY = 20;
const MOST_KEYS_PER_LISTING = 2500;

/** A listing that ends early, or never, must not pass for a whole one. */
export function assertAdvances(store: string, from: (string | undefined)[], to: (string | undefined)[]): void {
  if (to[0] && to.some((marker, at) => marker !== from[at])) return;
  const message = `${store} cut a listing short and gave no way to go on. Upgrade the server, and retry.`;
  throw new BlockedError({ code: 'store_refused', store, message });
}

export function listPrefixes(lister: Lister, prefixes: string[]): AsyncIterable<StoredObject[]> {
  return interleave(
    prefixes.map((prefix) => pagesOf(lister, prefix, PAGE_SIZE)),
    LISTINGS_AT_ONCE,
  );
}

/** Each page is held back until the next has come: some servers lose their place when its last entry is deleted. */
async function* pagesOf(
  lister: Lister,
  prefix: string,
  size: number,
  goesOn: (page: Page) => boolean = () => true,
): AsyncGenerator<StoredObject[]> {
  let page: Page | undefined = await lister(prefix, size);
  while (page) {
    const following: Page | undefined = goesOn(page) ? await page.next?.() : undefined;
    // A server that tidies paths may answer with keys that were not asked for.
    const objects = page.objects.filter(({ key }) => key.startsWith(prefix));
    if (objects.length > 0) yield objects;
    page = following;
  }
}

/**
 * Finds exact keys with few requests, by listing the prefixes that they share. Where they prove to be thinly spread
 * among other keys, the group is split and tried again, down to a request for each. It relies on no order of listing,
 * except that a key comes before the longer ones that start with it.
 */
export async function* findKeys(lister: Lister, keys: string[]): AsyncGenerator<StoredObject[]> {
  let groups = keys.length > 0 ? [[...new Set(keys)].sort()] : [];
  while (groups.length > 0) {
    const smaller: string[][] = [];
    yield* interleave(
      groups.map((group) => findGroup(lister, group, smaller)),
      LISTINGS_AT_ONCE,
    );
    groups = smaller;
  }
}

async function* findGroup(lister: Lister, keys: string[], smaller: string[][]): AsyncGenerator<StoredObject[]> {
  const prefix = sharedStart(keys);
  if (keys.length === 1) {
    const isIt = ({ key }: StoredObject): boolean => key === prefix;
    for await (const page of pagesOf(lister, prefix, 100, ({ objects }) => objects.every(isIt))) {
      if (page.some(isIt)) yield page.filter(isIt);
    }
    return;
  }
  const worthSharing = keys.length >= 4 && keys.length <= MOST_KEYS_PER_LISTING;
  const found = worthSharing ? await listWithinBudget(lister, prefix, new Set(keys)) : undefined;
  if (!found) smaller.push(...splitAfter(prefix, keys));
  else if (found.length > 0) yield found;
}

async function listWithinBudget(
  lister: Lister,
  prefix: string,
  keys: Set<string>,
): Promise<StoredObject[] | undefined> {
  const size = Math.min(PAGE_SIZE, keys.size * ENTRIES_PER_KEY);
  const found: StoredObject[] = [];
  let page = await lister(prefix, size);
  for (let budget = keys.size * ENTRIES_PER_KEY - size; ; budget -= size) {
    for (const object of page.objects) if (keys.has(object.key)) found.push(object);
    if (!page.next) return found;
    if (budget <= 0) return undefined;
    page = await page.next();
  }
}

/** The longest start that all the keys have, in whole characters. */
function sharedStart(keys: string[]): string {
  let start = keys[0] ?? '';
  for (const key of keys) while (!key.startsWith(start)) start = start.slice(0, -1);
  return start.replace(/[\uD800-\uDBFF]$/, '');
}

function splitAfter(prefix: string, keys: string[]): string[][] {
  const groups = new Map<number | undefined, string[]>();
  for (const key of keys) {
    const next = key.codePointAt(prefix.length);
    const group = groups.get(next);
    if (group) group.push(key);
    else groups.set(next, [key]);
  }
  return [...groups.values()];
}
