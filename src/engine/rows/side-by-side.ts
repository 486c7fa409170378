import { forEachAtOnce } from '../../stores/objects/streams.js';

const AT_ONCE = 4;

/** A few at a time, with the results in the items' order. */
export async function mapSideBySide<Item, Result>(
  items: Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  await forEachAtOnce(items.entries(), AT_ONCE, async ([at, item]) => {
    results[at] = await work(item);
  });
  return results;
}
