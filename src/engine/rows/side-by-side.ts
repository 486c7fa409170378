import pLimit from 'p-limit';

const AT_ONCE = 4;

/** A few at a time. After a fault it starts no more, and throws once those under way have ended. */
export async function mapSideBySide<Item, Result>(
  items: Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const limit = pLimit(AT_ONCE);
  const faults: unknown[] = [];
  const results = await Promise.all(
    items.map((item) =>
      limit(() => (faults.length > 0 ? undefined : work(item).catch((fault) => void faults.push(fault)))),
    ),
  );
  if (faults.length > 0) throw faults[0];
  return results as Result[];
}
