import { createCipheriv, randomBytes, randomUUID } from 'node:crypto';
import { readSync } from 'node:fs';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { BlockedError, errorLabel } from '../errors.js';

const CHUNK_BYTES = 256 * 1024;
const BLOCK_BYTES = 16;
const SPACE = Buffer.allocUnsafe(CHUNK_BYTES);

export function scratchFault(folder: string, error: unknown): BlockedError {
  return new BlockedError({
    code: 'no_scratch_space',
    message: `Cannot write working files in ${folder} (${errorLabel(error)}). Make room there for twice the unpacked dump, or name another folder with scratch or TMPDIR.`,
  });
}

/**
 * Working space for personal data. The file loses its name as soon as it is open, so the system frees it however the
 * process ends, and it is encrypted under a key that is only in memory, so the freed blocks tell nothing.
 */
export class ScratchFile {
  size = 0;

  private constructor(
    private readonly handle: FileHandle,
    private readonly folder: string,
    private readonly key: Buffer | undefined,
  ) {}

  /** `clear` is for content that is not personal and is read in very many small pieces. */
  static async create(folder: string, { clear = false } = {}): Promise<ScratchFile> {
    const path = join(folder, `.efface-${randomUUID()}`);
    try {
      const handle = await open(path, 'wx+', 0o600);
      await unlink(path);
      return new ScratchFile(handle, folder, clear ? undefined : randomBytes(16));
    } catch (error) {
      throw scratchFault(folder, error);
    }
  }

  static async holding(folder: string, chunks: AsyncIterable<Uint8Array>): Promise<ScratchFile> {
    const file = await ScratchFile.create(folder);
    try {
      for await (const chunk of chunks) await file.append(chunk);
      return file;
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** Gives the place of the bytes. */
  async append(bytes: Uint8Array): Promise<number> {
    const position = this.size;
    const stored = this.cipher(bytes, position);
    this.size += bytes.length;
    try {
      for (let done = 0; done < stored.length; ) {
        done += (await this.handle.write(stored, done, stored.length - done, position + done)).bytesWritten;
      }
    } catch (error) {
      throw scratchFault(this.folder, error);
    }
    return position;
  }

  read(start: number, length: number): Buffer {
    // Decrypting makes a copy, so the same space can be read into again.
    const bytes = this.key && length <= CHUNK_BYTES ? SPACE.subarray(0, length) : Buffer.allocUnsafe(length);
    if (readSync(this.handle.fd, bytes, 0, length, start) < length) throw new RangeError('Read past a scratch file');
    return this.cipher(bytes, start);
  }

  async *chunks(start = 0, end = this.size): AsyncGenerator<Buffer> {
    for (let at = start; at < end; at += CHUNK_BYTES) {
      // It is mostly in the page cache, where a read costs less than handing it to another thread.
      yield this.read(at, Math.min(CHUNK_BYTES, end - at));
      await breathe();
    }
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  /** Counter mode: the same call encrypts and decrypts, at any position. */
  private cipher(bytes: Uint8Array, position: number): Buffer {
    if (!this.key) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const counter = Buffer.alloc(BLOCK_BYTES);
    counter.writeUIntBE(Math.floor(position / BLOCK_BYTES), BLOCK_BYTES - 6, 6);
    const cipher = createCipheriv('aes-128-ctr', this.key, counter);
    cipher.update(counter.subarray(0, position % BLOCK_BYTES));
    return cipher.update(bytes);
  }
}
