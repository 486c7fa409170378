import type { Head } from './head.js';
import type { Chunks } from './packing.js';
import type { DumpReader, Visitor } from './reader.js';

/** Puts `bytes`, or nothing, in the place of a range. */
export interface Splice {
  start: number;
  end: number;
  bytes?: Uint8Array;
}

/** By the place where a row starts: its new bytes, or null to remove it. */
export type RowEdits = ReadonlyMap<number, Uint8Array | null>;

/** Turns edits of rows into splices. A removed row takes one comma with it, and the last row of an INSERT takes it all. */
export class SpliceFinder implements Visitor {
  readonly splices: Splice[] = [];
  /** How many of the edits it met. */
  applied = 0;
  private readonly places: number[];
  private insert = false;
  private statementStart = 0;
  private rowsStart = 0;
  private anyKept = false;

  constructor(private readonly edits: RowEdits) {
    this.places = [...edits.keys()].sort((left, right) => left - right);
  }

  /** The place of the next edit that it has not met. */
  get next(): number {
    return this.places[this.applied] ?? Infinity;
  }

  open(head: Head, start: number, end: number, { base }: DumpReader): void {
    this.insert = head.style === 'insert';
    this.statementStart = base + start;
    this.rowsStart = base + end;
    this.anyKept = false;
  }

  row(lead: number, start: number, end: number, { base }: DumpReader): void {
    const place = base + start;
    const edit = place === this.next ? this.edits.get(place) : undefined;
    if (edit !== undefined) this.applied++;
    if (edit === null) {
      if (this.anyKept) this.splices.push({ start: base + lead, end: base + end });
      return;
    }
    if (!this.anyKept && place > this.rowsStart) this.splices.push({ start: this.rowsStart, end: place });
    this.anyKept = true;
    if (edit) this.splices.push({ start: place, end: base + end, bytes: edit });
  }

  close(start: number, end: number, { base }: DumpReader): void {
    if (this.anyKept) return;
    if (this.insert) this.splices.push({ start: this.statementStart, end: base + end });
    else if (base + start > this.rowsStart) this.splices.push({ start: this.rowsStart, end: base + start });
  }
}

/** The bytes from `position` on, with the splices made. These must be in order, and lie within the source. */
export async function* spliced(source: Chunks, splices: readonly Splice[], position = 0): AsyncGenerator<Uint8Array> {
  let [next, kept, base] = [0, position, position];
  for await (const chunk of source) {
    const end = base + chunk.length;
    const parts: Uint8Array[] = [];
    for (let splice = splices[next]; splice && splice.start < end; splice = splices[++next]) {
      parts.push(chunk.subarray(kept - base, splice.start - base));
      if (splice.bytes) parts.push(splice.bytes);
      kept = splice.end;
    }
    if (kept < end) parts.push(chunk.subarray(kept - base));
    const whole = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    if (whole?.length) yield whole;
    kept = Math.max(kept, end);
    base = end;
  }
  if (next < splices.length || kept > base) throw new RangeError('A splice lies outside the dump');
}
