import { promisify } from 'node:util';
import { constants, crc32, deflateRaw } from 'node:zlib';
import type { Chunks } from './packing.js';

const BLOCK_BYTES = 512 * 1024;
/** As far back as deflate can look. */
const WINDOW_BYTES = 32 * 1024;
/** Node has four threads for this, and files need one. */
const AT_ONCE = 3;
/** Deflate, with no name and no time, from an unknown system. */
const HEADER = Buffer.from('1f8b08000000000000ff', 'hex');
const EMPTY_LAST_BLOCK = Buffer.from('0300', 'hex');

const deflate = promisify(deflateRaw);

/**
 * One ordinary gzip stream, whose blocks are compressed side by side: on one thread, that is half of a rewrite's time.
 * Each block knows the end of the one before it, so the file is hardly larger.
 */
export async function* gzipped(source: Chunks): AsyncGenerator<Buffer> {
  const working: Promise<Buffer>[] = [];
  let dictionary: Buffer | undefined;
  let [checksum, size] = [0, 0];
  yield HEADER;
  for await (const block of blocksOf(source)) {
    const work = deflate(block, { dictionary, finishFlush: constants.Z_SYNC_FLUSH, chunkSize: BLOCK_BYTES });
    // It is awaited below, unless the reader stops first.
    work.catch(() => {});
    dictionary = block.subarray(-WINDOW_BYTES);
    checksum = crc32(block, checksum);
    size += block.length;
    if (working.push(work) === AT_ONCE) yield await (working.shift() as Promise<Buffer>);
  }
  for (const work of working) yield await work;
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(checksum, 0);
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  yield Buffer.concat([EMPTY_LAST_BLOCK, trailer]);
}

async function* blocksOf(source: Chunks): AsyncGenerator<Buffer> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of source) {
    parts.push(chunk);
    size += chunk.length;
    if (size < BLOCK_BYTES) continue;
    yield Buffer.concat(parts.splice(0));
    size = 0;
  }
  if (size > 0) yield Buffer.concat(parts);
}
