import { createHash, type Hash } from 'node:crypto';
import { appendFileSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Manifest } from './manifest.js';

const FLUSH_BYTES = 1 << 20;

export interface Part {
  index: number;
  /** The table or kind of object that it holds some of. */
  series: string;
  file: string;
  bytes: number;
  rows?: number;
  hash: Hash;
}

/** Writes the files of a split dump, and remembers in what order their bytes came. */
export class PartWriter {
  private readonly parts: Part[] = [];
  private readonly order: Manifest['order'] = [];
  private readonly joined = { bytes: 0, hash: createHash('sha256') };
  private readonly buffer = Buffer.allocUnsafe(FLUSH_BYTES);
  private buffered = 0;
  private current: Part | undefined;
  private original = false;

  constructor(private readonly folder: string) {}

  create(series: string, file: string): Part {
    mkdirSync(dirname(join(this.folder, file)), { recursive: true });
    const part = { index: this.parts.length, series, file, bytes: 0, hash: createHash('sha256') };
    this.parts.push(part);
    return part;
  }

  /** Bytes of the dump. With no part, they are left out. */
  write(part: Part | undefined, bytes: Uint8Array): void {
    const [index, start] = [part?.index ?? -1, part?.bytes ?? 0];
    const last = this.order.at(-1);
    if (last?.[0] === index && (!part || last[1] + last[2] === start)) last[2] += bytes.length;
    else this.order.push([index, start, bytes.length]);
    if (part) this.append(part, bytes, true);
  }

  /** Bytes that make a part whole SQL by itself, and that joining leaves out. */
  pad(part: Part, bytes: Uint8Array): void {
    this.append(part, bytes, false);
  }

  finish(): Pick<Manifest, 'parts' | 'order' | 'joined'> {
    this.flush();
    return {
      joined: { bytes: this.joined.bytes, sha256: this.joined.hash.digest('hex') },
      parts: this.parts.map(({ file, bytes, rows, hash }) => ({ file, bytes, rows, sha256: hash.digest('hex') })),
      order: this.order,
    };
  }

  private append(part: Part, bytes: Uint8Array, original: boolean): void {
    if (part !== this.current || original !== this.original || this.buffered + bytes.length > FLUSH_BYTES) this.flush();
    this.current = part;
    this.original = original;
    part.bytes += bytes.length;
    if (bytes.length > FLUSH_BYTES) this.flush(bytes);
    else {
      this.buffer.set(bytes, this.buffered);
      this.buffered += bytes.length;
    }
  }

  private flush(bytes: Uint8Array = this.buffer.subarray(0, this.buffered)): void {
    this.buffered = 0;
    if (!this.current) return;
    appendFileSync(join(this.folder, this.current.file), bytes, { mode: 0o600 });
    this.current.hash.update(bytes);
    if (!this.original) return;
    this.joined.hash.update(bytes);
    this.joined.bytes += bytes.length;
  }
}
