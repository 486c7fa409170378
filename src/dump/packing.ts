import { pipeline, Readable, type Transform } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { damaged, unsupported } from './faults.js';
import { gzipped } from './gzip.js';
import type { Dialect } from './syntax.js';

export type Chunks = AsyncIterable<Uint8Array>;

/** What is wrapped around a dump. A rewritten dump is wrapped in the same way. */
export interface Packing {
  gzip: boolean;
  /** PowerShell's `>` saves text so. */
  utf16?: 'utf-16le' | 'utf-16be';
}

export interface Unpacked {
  packing: Packing;
  format: 'plain' | 'archive' | 'sqlite';
  /** When the start of the text shows it. */
  dialect?: Dialect;
  chunks: Chunks;
}

export const ZLIB_CHUNKS = { chunkSize: 256 * 1024 };
const SNIFF_BYTES = 16_384;

const OTHER_FORMATS: [name: string, offset: number, magic: string][] = [
  ['is compressed with Zstandard', 0, '\x28\xb5\x2f\xfd'],
  ['is compressed with bzip2', 0, 'BZh'],
  ['is compressed with xz', 0, '\xfd7zXZ'],
  ['is compressed with LZ4', 0, '\x04\x22\x4d\x18'],
  ['is gzipped twice', 0, '\x1f\x8b'],
  ['is a zip file', 0, 'PK\x03\x04'],
  ['is a tar file', 257, 'ustar'],
  ['is encrypted', 0, 'Salted__'],
  ['is encrypted', 0, 'age-encryption.org'],
  ['is encrypted', 0, '-----BEGIN '],
];

/** Tells a file's kind by its bytes, whatever it is called, and takes off its wrapping. */
export async function unpack(source: Chunks): Promise<Unpacked> {
  let [start, chunks] = await peek(source);
  const packing: Packing = { gzip: start.startsWith('\x1f\x8b') };
  if (packing.gzip) [start, chunks] = await peek(gunzipped(chunks));
  if (start.startsWith('PGDMP')) return { packing, format: 'archive', dialect: 'postgres', chunks };
  if (start.startsWith('SQLite format 3\0')) return { packing, format: 'sqlite', chunks };
  const other = OTHER_FORMATS.find(([, offset, magic]) => start.startsWith(magic, offset));
  if (other) {
    await chunks[Symbol.asyncIterator]().return?.();
    throw unsupported(other[0]);
  }
  if (/^(\xff\xfe|[^\0]\0[^\0]\0)/.test(start)) packing.utf16 = 'utf-16le';
  if (/^(\xfe\xff|\0[^\0]\0[^\0])/.test(start)) packing.utf16 = 'utf-16be';
  if (packing.utf16) [start, chunks] = await peek(fromUtf16(chunks, packing.utf16));
  return { packing, format: 'plain', dialect: dialectOf(start), chunks };
}

export function pack(source: Chunks, { gzip, utf16 }: Packing): Chunks {
  const chunks = utf16 ? toUtf16(source, utf16) : source;
  return gzip ? gzipped(chunks) : chunks;
}

/** zlib stops at the zeros that pad a file, and says nothing of what follows them. Rows there would go unseen. */
async function* gunzipped(source: Chunks): AsyncGenerator<Buffer> {
  let [size, filled] = [0, 0];
  async function* measured(): AsyncGenerator<Uint8Array> {
    for await (const chunk of source) {
      const last = chunk.findLastIndex((byte) => byte !== 0);
      if (last >= 0) filled = size + last + 1;
      size += chunk.length;
      yield chunk;
    }
  }
  const input = measured();
  const gunzip = createGunzip(ZLIB_CHUNKS);
  try {
    // Without `return`, so that the rest can still be read when zlib has stopped.
    yield* through({ [Symbol.asyncIterator]: () => ({ next: () => input.next() }) }, gunzip);
    for await (const _ of input);
  } finally {
    await input.return(undefined);
  }
  if (filled > gunzip.bytesWritten) throw damaged('more follows the end of its compressed data');
}

/** Runs bytes through zlib, which works on another thread while the caller handles what came before. */
export async function* through(source: Chunks, transform: Transform): AsyncGenerator<Buffer> {
  // A failure on either side destroys the transform, and so ends the loop below.
  pipeline(Readable.from(source, { objectMode: false, highWaterMark: 2 ** 20 }), transform, () => {});
  try {
    yield* transform;
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code;
    throw code?.startsWith('Z_')
      ? damaged(`its compressed data is ${code === 'Z_BUF_ERROR' ? 'cut short' : 'corrupt'}`)
      : error;
  }
}

function dialectOf(start: string): Dialect | undefined {
  const signs =
    /^(?:\xef\xbb\xbf)?(?:(-- PostgreSQL database|\\restrict |SET (?:client_encoding|statement_timeout|session_replication_role)\b|COPY )|-- (?:MySQL|MariaDB) dump|\/\*M?!\d|(?:CREATE TABLE|INSERT INTO|LOCK TABLES) `)/m;
  const sign = signs.exec(start);
  if (!sign) return undefined;
  return sign[1] ? 'postgres' : 'mysql';
}

async function peek(source: Chunks): Promise<[start: string, all: Chunks]> {
  const iterator = source[Symbol.asyncIterator]();
  const seen: Uint8Array[] = [];
  for (let size = 0; size < SNIFF_BYTES; ) {
    const { done, value } = await iterator.next();
    if (done) break;
    seen.push(value);
    size += value.length;
  }
  const start = Buffer.concat(seen).toString('latin1', 0, SNIFF_BYTES);
  const again: AsyncIterator<Uint8Array> = {
    next: async () => (seen.length > 0 ? { value: seen.shift() as Uint8Array } : iterator.next()),
    return: async () => (await iterator.return?.()) ?? { done: true, value: undefined },
  };
  return [start, { [Symbol.asyncIterator]: () => again }];
}

async function* fromUtf16(source: Chunks, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  const decode = (chunk?: Uint8Array): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw damaged('it is not sound UTF-16');
    }
  };
  for await (const chunk of source) yield decode(chunk);
  yield decode();
}

async function* toUtf16(source: Chunks, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  for await (const chunk of source) {
    const bytes = Buffer.from(decoder.decode(chunk, { stream: true }), 'utf16le');
    yield encoding === 'utf-16be' ? bytes.swap16() : bytes;
  }
}
