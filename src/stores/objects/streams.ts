/** The items of several sources as they come, from at most `width` sources at once. A source waits for its reader. */
export async function* interleave<Item>(sources: Iterable<AsyncIterable<Item>>, width: number): AsyncGenerator<Item> {
  const waiting = sources[Symbol.iterator]();
  const running = new Map<AsyncIterator<Item>, Promise<unknown>>();
  const arrived: { source: AsyncIterator<Item>; step: Promise<IteratorResult<Item>> }[] = [];
  let wake = (): void => {};
  const advance = (source: AsyncIterator<Item>): void => {
    const step = source.next();
    const arrive = (): void => {
      arrived.push({ source, step });
      wake();
    };
    running.set(source, step.then(arrive, arrive));
  };
  const startOne = (): void => {
    const next = waiting.next();
    if (!next.done) advance(next.value[Symbol.asyncIterator]());
  };
  try {
    for (let started = 0; started < width; started++) startOne();
    while (running.size > 0) {
      const next = arrived.shift();
      if (!next) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
        continue;
      }
      const step = await next.step;
      if (step.done) {
        running.delete(next.source);
        startOne();
      } else {
        advance(next.source);
        yield step.value;
      }
    }
  } finally {
    await Promise.allSettled([...running.keys()].map((source) => source.return?.()));
  }
}

/** Works on at most `width` items at once. After a failure it starts no more, waits for those begun, and throws. */
export async function forEachAtOnce<Item>(
  items: AsyncIterable<Item> | Iterable<Item>,
  width: number | (() => number),
  work: (item: Item) => Promise<unknown>,
): Promise<void> {
  const running = new Set<Promise<unknown>>();
  const failures: unknown[] = [];
  try {
    for await (const item of items) {
      if (failures.length > 0) break;
      const task: Promise<unknown> = work(item)
        .catch((error) => failures.push(error))
        .finally(() => running.delete(task));
      running.add(task);
      while (running.size >= (typeof width === 'number' ? width : width())) await Promise.race(running);
    }
  } finally {
    await Promise.all(running);
  }
  if (failures.length > 0) throw failures[0];
}

/** The same items in batches of `size`; the last may be smaller. */
export async function* rebatch<Item>(pages: AsyncIterable<Item[]> | Item[][], size: number): AsyncGenerator<Item[]> {
  let batch: Item[] = [];
  for await (const page of pages) {
    for (const item of page) {
      if (batch.push(item) < size) continue;
      yield batch;
      batch = [];
    }
  }
  if (batch.length > 0) yield batch;
}

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const MEBIBYTE = 2 ** 20;

/** Cuts a body into an upload's parts. They double every thousand, so that the 10,000 allowed hold terabytes. */
export async function* partsOf(body: Bytes): AsyncGenerator<{ bytes: Buffer; last: boolean }> {
  let pieces: Uint8Array[] = [];
  let length = 0;
  let count = 0;
  for await (const piece of body) {
    for (let at = 0; at < piece.length; ) {
      const size = 8 * MEBIBYTE * 2 ** Math.floor(count / 1000);
      if (length === size) {
        yield { bytes: Buffer.concat(pieces), last: false };
        [pieces, length, count] = [[], 0, count + 1];
        continue;
      }
      const taken = piece.subarray(at, at + size - length);
      pieces.push(taken);
      length += taken.length;
      at += taken.length;
    }
  }
  yield { bytes: Buffer.concat(pieces), last: true };
}

/** A download whose failure part-way is told in our own words. */
export async function* guarded(body: Bytes, failed: (error: unknown) => never): AsyncGenerator<Uint8Array> {
  try {
    yield* body;
  } catch (error) {
    failed(error);
  }
}
