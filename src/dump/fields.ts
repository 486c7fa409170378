import { Damage } from './faults.js';
import {
  CLOSE,
  COMMA,
  CR,
  DOUBLE_QUOTE,
  isSpace,
  isWordByte,
  LF,
  MORE,
  OPEN,
  QUOTE,
  quotedEnd,
  type Syntax,
  TAB,
} from './syntax.js';

/** MySQL's limit. PostgreSQL's is lower. */
const MAX_COLUMNS = 4096;

/** Where the values of one row lie. It is used again for every row, since a dump has millions. */
export class Fields {
  readonly starts = new Int32Array(MAX_COLUMNS);
  readonly ends = new Int32Array(MAX_COLUMNS);
  count = 0;
  private viewed: Buffer | undefined;
  private view: DataView = new DataView(new ArrayBuffer(0));

  /** Reads a line of COPY data, and gives its end. */
  scanLine(bytes: Buffer, from: number): number {
    const limit = bytes.length;
    const words = this.wordsOf(bytes);
    this.count = 0;
    for (let at = from, start = from; at < limit; at++) {
      // Four bytes at a time, up to the first that is a tab, a line feed or less. This loop is much of a rewrite.
      for (; at + 4 <= limit; at += 4) {
        const word = words.getInt32(at, true);
        const low = (word - 0x0b0b0b0b) & ~word & 0x80808080;
        if (low === 0) continue;
        at += (31 - Math.clz32(low & -low)) >> 3;
        break;
      }
      const byte = bytes[at];
      if (byte === TAB) {
        this.add(start, at);
        start = at + 1;
      } else if (byte === LF) {
        // A carriage return in a value is escaped, so a raw one belongs to the line's end.
        this.add(start, at > start && bytes[at - 1] === CR ? at - 1 : at);
        return at + 1;
      }
    }
    return MORE;
  }

  /** Reads the bracketed tuple that opens at `from`, and gives its end. */
  scanTuple(bytes: Buffer, from: number, syntax: Syntax): number {
    const limit = bytes.length;
    this.count = 0;
    for (let at = from + 1, start = at, depth = 0; at < limit; at++) {
      const byte = bytes[at] as number;
      if (byte > COMMA) continue;
      if (byte === QUOTE || byte === DOUBLE_QUOTE) {
        const end = quotedEnd(bytes, at, syntax);
        if (end === MORE || end === limit) return MORE;
        if (isWordByte(bytes[end])) throw new Damage('a string runs into the text after it');
        at = end - 1;
      } else if (byte === OPEN) depth++;
      else if (byte === CLOSE && depth > 0) depth--;
      else if (depth === 0 && (byte === COMMA || byte === CLOSE)) {
        let end = at;
        while (start < end && isSpace(bytes[start])) start++;
        while (start < end && isSpace(bytes[end - 1])) end--;
        if (start === end) throw new Damage('a value is missing');
        this.add(start, end);
        if (byte === CLOSE) return at + 1;
        start = at + 1;
      }
    }
    return MORE;
  }

  private wordsOf(bytes: Buffer): DataView {
    if (bytes !== this.viewed) this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.viewed = bytes;
    return this.view;
  }

  private add(start: number, end: number): void {
    if (this.count === MAX_COLUMNS) throw new Damage(`a row has over ${MAX_COLUMNS} values`);
    this.starts[this.count] = start;
    this.ends[this.count++] = end;
  }
}
