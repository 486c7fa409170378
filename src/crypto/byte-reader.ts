export type ByteSource = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

/** Cuts a source of any chunking into pieces of the sizes asked for. */
export class ByteReader {
  private readonly iterator: AsyncIterator<Uint8Array | string> | Iterator<Uint8Array | string>;
  private held: Buffer = Buffer.alloc(0);

  constructor(source: ByteSource) {
    this.iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  }

  /** The next `size` bytes or all that is left, and whether nothing follows them. */
  async read(size: number): Promise<{ bytes: Buffer; last: boolean }> {
    const parts = [this.held];
    for (let length = this.held.length; length <= size; ) {
      const { done, value } = await this.iterator.next();
      if (done) break;
      // A copy, because a source may reuse its buffer.
      const part = Buffer.from(value);
      parts.push(part);
      length += part.length;
    }
    const all = parts.length === 1 ? this.held : Buffer.concat(parts);
    this.held = all.subarray(size);
    return { bytes: all.subarray(0, size), last: this.held.length === 0 };
  }

  async close(): Promise<void> {
    await this.iterator.return?.();
  }
}
