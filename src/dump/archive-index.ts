import { setImmediate as breathe } from 'node:timers/promises';
import { damaged, unsupported } from './faults.js';
import { MAX_PIECE_BYTES } from './reader.js';
import type { ScratchFile } from './scratch-file.js';

const WINDOW_BYTES = 256 * 1024;
const OFFSET_UNKNOWN = 1;
const OFFSET_SET = 2;
const CUSTOM_FORMAT = 1;
const NOTHING = Buffer.alloc(0);

/** Reads the numbers and strings that a pg_dump archive is made of. */
export class ArchiveInput {
  at = 0;
  integerBytes = 4;
  private window: Buffer = NOTHING;
  private windowStart = 0;

  constructor(private readonly file: ScratchFile) {}

  bytes(length: number): Buffer {
    const { at, file } = this;
    if (length < 0 || length > MAX_PIECE_BYTES || at + length > file.size) throw damaged('it is cut short or corrupt');
    if (at < this.windowStart || at + length > this.windowStart + this.window.length) {
      this.window = file.read(at, Math.min(Math.max(length, WINDOW_BYTES), file.size - at));
      this.windowStart = at;
    }
    this.at += length;
    return this.window.subarray(at - this.windowStart, this.at - this.windowStart);
  }

  byte(): number {
    return this.bytes(1)[0] as number;
  }

  unsigned(length: number): number {
    return this.bytes(length).reduceRight((sum, byte) => sum * 256 + byte, 0);
  }

  integer(): number {
    return (this.byte() ? -1 : 1) * this.unsigned(this.integerBytes);
  }

  string(): Buffer | undefined {
    const length = this.integer();
    return length < 0 ? undefined : this.bytes(length);
  }

  /** The pieces of one block. They are small, so they are given many at a time. */
  async *pieces(): AsyncGenerator<Buffer> {
    for (let length = this.integer(); length !== 0; await breathe()) {
      const pieces: Buffer[] = [];
      for (let size = 0; length !== 0 && size < WINDOW_BYTES; length = this.integer()) {
        pieces.push(this.bytes(length));
        size += length;
      }
      yield Buffer.concat(pieces);
    }
  }

  encode(integer: number): Buffer {
    const bytes = Buffer.alloc(1 + this.integerBytes);
    bytes.writeUInt32LE(integer, 1);
    return bytes;
  }
}

export interface ArchiveEntry {
  id: number;
  definition: Buffer;
  /** The COPY statement. Empty when the data is INSERTs. */
  copy: Buffer;
  hasData: boolean;
  /** Where its data starts. An archive that was written to a pipe does not say. */
  offset?: number;
  /** Where that offset is stored. */
  offsetAt: number;
}

/** An archive's header and table of contents, in the versions that PostgreSQL 9.0 to 18 write. */
export class ArchiveIndex {
  readonly entries: ArchiveEntry[] = [];
  readonly compressed: boolean;
  readonly end: number;
  private readonly minor: number;
  private readonly offsetBytes: number;

  constructor(readonly input: ArchiveInput) {
    const [major, minor = 0, , integerBytes = 0, offsetBytes = 0, format] = input.bytes(11).subarray(5);
    if (major !== 1 || minor < 12 || minor > 16) throw unsupported(`is an archive of version ${major}.${minor}`);
    if (format !== CUSTOM_FORMAT) throw unsupported('is part of a directory archive');
    if (integerBytes !== 4 || (offsetBytes !== 4 && offsetBytes !== 8)) throw damaged('its header is corrupt');
    this.minor = minor;
    this.offsetBytes = offsetBytes;
    // Before 1.15 this is zlib's level, and from then on the method.
    const compression = minor >= 15 ? input.byte() : Number(input.integer() !== 0);
    if (compression > 1) throw unsupported('is an archive compressed with LZ4 or Zstandard');
    this.compressed = compression === 1;
    for (let datePart = 0; datePart < 7; datePart++) input.integer();
    this.skipStrings(3);
    for (let left = input.integer(); left > 0; left--) this.entries.push(this.readEntry());
    this.end = input.at;
  }

  writeOffset(head: Buffer, entry: ArchiveEntry, offset: number): void {
    if (entry.offset !== undefined) head.writeUIntLE(offset, entry.offsetAt, Math.min(this.offsetBytes, 6));
  }

  private readEntry(): ArchiveEntry {
    const { input, minor } = this;
    const id = input.integer();
    input.integer(); // Whether it has data.
    this.skipStrings(4); // Two object ids, the name and the kind.
    input.integer(); // The section.
    const definition = input.string() ?? NOTHING;
    this.skipStrings(1); // The DROP statement.
    const copy = input.string() ?? NOTHING;
    this.skipStrings(minor >= 14 ? 3 : 2); // Schema, tablespace and access method.
    if (minor >= 16) input.integer(); // The kind of relation.
    this.skipStrings(2); // The owner, and a flag that is no longer used.
    while (input.string()); // What it depends on.
    const state = input.byte();
    const offsetAt = input.at;
    const offset = input.unsigned(this.offsetBytes);
    const hasData = state === OFFSET_UNKNOWN || state === OFFSET_SET;
    return { id, definition, copy, hasData, offset: state === OFFSET_SET ? offset : undefined, offsetAt };
  }

  private skipStrings(count: number): void {
    for (let left = count; left > 0; left--) this.input.string();
  }
}
