/** The last batch may be smaller. */
export function* batchesOf<Element>(all: Element[], size: number): Generator<Element[]> {
  for (let at = 0; at < all.length; at += size) yield all.slice(at, at + size);
}
