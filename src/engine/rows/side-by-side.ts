import { rowsConfigOf, storesOf } from '../../map/schema.js';
import { forEachAtOnce } from '../../stores/objects/streams.js';
import type { Job } from '../job.js';

const AT_ONCE = 4;
/** For this long after another request has worked in this process, it counts as under way. */
const COMPANY_MS = 1000;

let latest = { request: '', at: -Infinity };
let beforeLatest = latest;

/** Notes that this request is at work, and says whether another is. */
function hasCompany(request: string): boolean {
  const now = performance.now();
  if (latest.request !== request) beforeLatest = latest;
  latest = { request, at: now };
  return now - beforeLatest.at < COMPANY_MS;
}

/**
 * A few at a time, with the results in the items' order. Fewer under a throttle, and one at a time beside other
 * requests, each of whose round trips would otherwise wait behind all of ours.
 */
export async function mapSideBySide<Item, Result>(
  { map, request }: Pick<Job, 'map' | 'request'>,
  items: Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const limits = storesOf(map, 'rows').flatMap(({ name }) => rowsConfigOf(map, name)?.throttle?.concurrency ?? []);
  const width = (): number => (hasCompany(request) ? 1 : Math.min(AT_ONCE, ...limits));
  const results: Result[] = [];
  await forEachAtOnce(items.entries(), width, async ([at, item]) => {
    results[at] = await work(item);
  });
  return results;
}
