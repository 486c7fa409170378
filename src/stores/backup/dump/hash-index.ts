import type { ScratchFile } from '../../../dump/scratch-file.js';

/** An entry is a hash, the row's length, and its place in two halves. */
const WORDS = 4;
const ENTRY_BYTES = WORDS * 4;
const SEGMENT_ENTRIES = 250_000;
const ENTRIES_PER_BUCKET = 64;
const HALF = 2 ** 32;

interface Segment {
  /** Where in the file. */
  start: number;
  /** Where each bucket starts among the entries, and last their number. */
  buckets: Uint32Array;
  mask: number;
}

/**
 * Finds rows by the hash of a key, in memory that does not grow with the dump. Entries go to disk in segments, each
 * sorted into buckets, so a look-up costs one small read for each quarter of a million rows.
 */
export class HashIndex {
  private readonly segments: Segment[] = [];
  private pending = new Uint32Array(1024 * WORDS);
  private sorted = new Uint32Array(0);
  private count = 0;

  constructor(private readonly file: ScratchFile) {}

  add(hash: number, place: number, length: number): void {
    const at = this.count++ * WORDS;
    if (at === this.pending.length) {
      const larger = new Uint32Array(Math.min(at * 4, at + SEGMENT_ENTRIES * WORDS));
      larger.set(this.pending);
      this.pending = larger;
    }
    this.pending[at] = hash;
    this.pending[at + 1] = length;
    this.pending[at + 2] = place % HALF;
    this.pending[at + 3] = place / HALF;
  }

  /** Call often while adding. */
  async spill(): Promise<void> {
    if (this.count >= SEGMENT_ENTRIES) await this.writeSegment();
  }

  async finish(): Promise<void> {
    if (this.count > 0) await this.writeSegment();
    this.pending = this.sorted = new Uint32Array(0);
  }

  /** Adds the place and length of each row with this hash. Another key may have the same one. */
  find(hash: number, rows: Map<number, number>): void {
    for (const { start, buckets, mask } of this.segments) {
      const [from, to] = [buckets[hash & mask] as number, buckets[(hash & mask) + 1] as number];
      if (from === to) continue;
      const bytes = this.file.read(start + from * ENTRY_BYTES, (to - from) * ENTRY_BYTES);
      const words = new Uint32Array(bytes.buffer, bytes.byteOffset, (to - from) * WORDS);
      for (let at = 0; at < words.length; at += WORDS) {
        if (words[at] === hash)
          rows.set((words[at + 3] as number) * HALF + (words[at + 2] as number), words[at + 1] as number);
      }
    }
  }

  private async writeSegment(): Promise<void> {
    const { pending, count } = this;
    const end = count * WORDS;
    const mask = 2 ** Math.ceil(Math.log2(Math.max(1, count / ENTRIES_PER_BUCKET))) - 1;
    const buckets = new Uint32Array(mask + 2);
    for (let at = 0; at < end; at += WORDS) (buckets[((pending[at] as number) & mask) + 1] as number)++;
    for (let at = 1; at < buckets.length; at++) (buckets[at] as number) += buckets[at - 1] as number;
    if (this.sorted.length < end) this.sorted = new Uint32Array(pending.length);
    const { sorted } = this;
    const free = buckets.slice();
    for (let at = 0; at < end; at += WORDS) {
      const to = (free[(pending[at] as number) & mask] as number)++ * WORDS;
      for (let word = 0; word < WORDS; word++) sorted[to + word] = pending[at + word] as number;
    }
    this.count = 0;
    this.segments.push({
      start: await this.file.append(new Uint8Array(sorted.buffer, 0, count * ENTRY_BYTES)),
      buckets,
      mask,
    });
  }
}
