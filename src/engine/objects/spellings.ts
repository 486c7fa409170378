import type { ObjectStore } from '../../stores/objects/object-store.js';
import type { FileName } from './file-names.js';

/**
 * The key that each name means. Where it has several readings (`a%20b`, `a+b`), that is the first that exists, or that
 * was `chosen` before and may have been deleted since. Undefined when it means none.
 */
export async function settleSpellings(
  store: ObjectStore,
  names: FileName[],
  chosen: (key: string) => boolean = () => false,
): Promise<(string | undefined)[]> {
  const unsure = names.filter(({ keys, doubt }) => keys.length > 1 || doubt).flatMap(({ keys }) => keys);
  const existing = new Set<string>();
  if (unsure.length > 0) {
    for await (const page of store.find(unsure)) for (const { key } of page) existing.add(key);
  }
  return names.map(({ keys, doubt }) => {
    if (keys.length === 1 && !doubt) return keys[0];
    return keys.find((key) => existing.has(key) || chosen(key)) ?? (doubt ? undefined : keys[0]);
  });
}
