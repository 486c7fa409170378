import pLimit from 'p-limit';

const READS_AT_ONCE = 4;

/** A few reads at a time. After a fault it starts no more, and throws once those under way have ended. */
export async function mapSideBySide<Item, Result>(
  items: Item[],
  read: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const limit = pLimit(READS_AT_ONCE);
  const faults: unknown[] = [];
  const results = await Promise.all(
    items.map((item) =>
      limit(() => (faults.length > 0 ? undefined : read(item).catch((fault) => void faults.push(fault)))),
    ),
  );
  if (faults.length > 0) throw faults[0];
  return results as Result[];
}
