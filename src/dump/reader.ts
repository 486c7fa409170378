import { Damage, damaged, unreadable, unsupported } from './faults.js';
import { Fields } from './fields.js';
import { copyHead, firstTuple, type Head, insertHead } from './head.js';
import {
  BACKSLASH,
  COMMA,
  CR,
  commentEnd,
  LF,
  lineEnd,
  MORE,
  OPEN,
  SLASH,
  type Syntax,
  skipSpace,
  statementEnd,
  syntaxAfter,
} from './syntax.js';

/** `comment` covers blank space too. A `command` is for the client: `\restrict`, `DELIMITER`. */
export type TextKind = 'comment' | 'command' | 'statement';

/**
 * Is told of every byte once, in order. Positions are in `reader.bytes`, which is good only during the call; add
 * `reader.base` for the place in the dump.
 */
export interface Visitor {
  text?(kind: TextKind, start: number, end: number, reader: DumpReader): void;
  /** Like statements in a row are given the same object. */
  open?(head: Head, start: number, end: number, reader: DumpReader): void;
  /** From `lead` to `start` is the comma before the row, if any. `reader.fields` has its values. */
  row?(lead: number, start: number, end: number, reader: DumpReader): void;
  close?(start: number, end: number, reader: DumpReader): void;
}

export const MAX_PIECE_BYTES = 256 * 2 ** 20;
const LOOKAHEAD = 16;
const BYTE_ORDER_MARK = '\xef\xbb\xbf';

/** Cuts a plain dump into statements and rows, however its bytes arrive. It holds one row or statement at a time. */
export class DumpReader {
  readonly fields = new Fields();
  bytes: Buffer = Buffer.alloc(0);
  private space: Buffer = Buffer.alloc(0);
  private at = 0;
  private linesBefore = 0;
  private head: Head | undefined;
  private inside = false;
  private firstRow = false;
  private width: number | undefined;
  private retryAt = 0;
  private readonly countsLines: boolean;

  constructor(
    public syntax: Syntax,
    private readonly visitor: Visitor,
    /** Where in the dump `bytes` starts. */
    public base = 0,
  ) {
    // One that starts further on is reading again what has been found sound.
    this.countsLines = base === 0;
  }

  /** The line on which the present piece starts. */
  get line(): number {
    return this.linesBefore + countLines(this.bytes.subarray(0, this.at)) + 1;
  }

  push(chunk: Uint8Array): void {
    const rest = this.bytes.subarray(this.at);
    const length = rest.length + chunk.length;
    if (this.countsLines) this.linesBefore = this.line - 1;
    if (length > this.space.length) this.space = Buffer.allocUnsafe(Math.ceil(length * 1.5));
    if (this.at > 0 || rest.buffer !== this.space.buffer || rest.byteOffset !== this.space.byteOffset)
      rest.copy(this.space);
    this.space.set(chunk, rest.length);
    this.base += this.at;
    this.at = 0;
    this.bytes = this.space.subarray(0, length);
    if (length >= this.retryAt) this.scan(false);
  }

  end(): void {
    this.scan(true);
    if (this.inside || this.at < this.bytes.length) throw damaged('it ends in the middle of a statement', this.line);
  }

  private scan(last: boolean): void {
    try {
      while (this.at < this.bytes.length) {
        const end = !this.inside
          ? this.piece(last)
          : this.head?.style === 'copy'
            ? this.copyRow(last)
            : this.tuple(last);
        if (end === MORE) break;
        this.at = end;
      }
    } catch (error) {
      throw error instanceof Damage ? damaged(error.message, this.line) : error;
    }
    const waiting = this.bytes.length - this.at;
    if (waiting > MAX_PIECE_BYTES) {
      throw unreadable(`The row or statement at line ${this.line} is over 256 MB, or its quote never closes.`);
    }
    // An unfinished piece is scanned again from its start, so a long one waits until it has doubled.
    this.retryAt = waiting > 65_536 ? Math.min(waiting * 2, MAX_PIECE_BYTES + 1) : 0;
  }

  private piece(last: boolean): number {
    const { bytes, at, syntax, head } = this;
    if (!last && bytes.length - at < LOOKAHEAD) return MORE;
    if (head?.style === 'insert' && head.syntax === syntax && this.repeats(head.bytes)) {
      return this.open(head, at + head.bytes.length);
    }
    const blank = skipSpace(bytes, at);
    if (blank > at) return blank === bytes.length && !last ? MORE : this.text('comment', blank);
    const comment = commentEnd(bytes, at, syntax, last);
    if (comment !== at) return this.text('comment', bytes[at] === SLASH ? comment : this.oneLine(comment));
    const start = bytes.toString('latin1', at, at + LOOKAHEAD);
    if (start.startsWith(BYTE_ORDER_MARK)) return this.text('comment', at + BYTE_ORDER_MARK.length);
    if (start.startsWith('\\.')) throw new Damage('data ends that never began');
    if (bytes[at] === BACKSLASH || /^DELIMITER\s/i.test(start))
      return this.text('command', this.oneLine(lineEnd(bytes, at, last)));
    if (/^(INSERT|REPLACE)\s/i.test(start) && syntax.delimiter === ';') {
      const end = firstTuple(bytes, at, syntax, last);
      if (end === MORE) return MORE;
      const found = end && insertHead(bytes.subarray(at, end), syntax);
      if (found) return this.open(found, end);
    }
    const end = this.throughLineEnd(statementEnd(bytes, at, syntax, last), last);
    if (end === MORE || !/^COPY\s/i.test(start)) return this.text('statement', end);
    const found = copyHead(bytes.subarray(at, end), syntax);
    if (!found) throw unsupported(`has a COPY in another form than FROM stdin at line ${this.line}`);
    return this.open(found, end);
  }

  /** With carriage returns alone for line ends, a whole dump would pass for its first comment. */
  private oneLine(end: number): number {
    if (end === MORE || !/\r\s*\S/.test(this.bytes.toString('latin1', this.at, end))) return end;
    throw unreadable(
      `Line ${this.line} of the dump ends in a carriage return alone.`,
      'Convert its line ends to line feeds, or remove it.',
    );
  }

  /** Dumps with an INSERT for each row repeat one head millions of times. */
  private repeats(head: Buffer): boolean {
    const { bytes, at } = this;
    if (at + head.length >= bytes.length) return false;
    for (let offset = head.length - 1; offset >= 0; offset--) if (bytes[at + offset] !== head[offset]) return false;
    return bytes[at + head.length] === OPEN;
  }

  private text(kind: TextKind, end: number): number {
    if (end === MORE) return MORE;
    this.visitor.text?.(kind, this.at, end, this);
    if (kind !== 'comment') {
      this.syntax = syntaxAfter(this.syntax, this.bytes.toString('latin1', this.at, Math.min(end, this.at + 100)));
    }
    return end;
  }

  private open(head: Head, end: number): number {
    if (head !== this.head) this.width = head.columns?.length;
    this.head = head;
    this.inside = true;
    this.firstRow = true;
    this.visitor.open?.(head, this.at, end, this);
    return end;
  }

  private copyRow(last: boolean): number {
    const { bytes, at } = this;
    if (bytes[at] === BACKSLASH && bytes[at + 1] === 46) {
      const end = this.throughLineEnd(at + 2, last);
      if (end === at + 2 && end < bytes.length) throw new Damage('text follows the end of the data');
      return this.close(end);
    }
    return this.row(at, this.fields.scanLine(bytes, at));
  }

  private tuple(last: boolean): number {
    const { bytes, at, syntax } = this;
    let start = at;
    if (!this.firstRow) {
      const next = skipSpace(bytes, at);
      if (next === bytes.length) return MORE;
      if (bytes[next] !== COMMA) return this.close(this.throughLineEnd(this.insertEnd(next, last), last));
      start = skipSpace(bytes, next + 1);
      if (start === bytes.length) return MORE;
      if (bytes[start] !== OPEN) throw new Damage('no row follows a comma');
    }
    return this.row(start, this.fields.scanTuple(bytes, start, syntax));
  }

  private insertEnd(from: number, last: boolean): number {
    if (this.bytes[from] === 59) return from + 1;
    const ending = /^ON CONFLICT DO NOTHING;/i.exec(this.bytes.toString('latin1', from, from + 23));
    if (ending) return from + ending[0].length;
    if (!last && this.bytes.length - from < 23) return MORE;
    throw new Damage('a row is followed by neither a comma nor a semicolon');
  }

  private row(start: number, end: number): number {
    if (end === MORE) return MORE;
    const { count } = this.fields;
    this.width ??= count;
    if (count !== this.width) throw new Damage(`a row has ${count} values instead of ${this.width}`);
    this.firstRow = false;
    this.visitor.row?.(this.at, start, end, this);
    return end;
  }

  private close(end: number): number {
    if (end === MORE) return MORE;
    this.inside = false;
    this.visitor.close?.(this.at, end, this);
    return end;
  }

  /** Takes in a line break that follows at once, so that a removed statement leaves no blank line. */
  private throughLineEnd(end: number, last: boolean): number {
    if (end === MORE || (!last && end + 2 > this.bytes.length)) return MORE;
    const at = this.bytes[end] === CR ? end + 1 : end;
    return this.bytes[at] === LF ? at + 1 : end;
  }
}

function countLines(bytes: Buffer): number {
  let lines = 0;
  for (let at = bytes.indexOf(LF); at >= 0; at = bytes.indexOf(LF, at + 1)) lines++;
  return lines;
}
