import { randomBytes } from 'node:crypto';
import { open, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { BlockedError, errorLabel, UsageError } from '../errors.js';
import { type Unpacked, unpack } from './packing.js';
import type { Dialect } from './syntax.js';

/** A dump that a person named on the command line. */
export async function openLocal(file: string): Promise<Unpacked> {
  try {
    if ((await stat(file)).isDirectory()) throw new UsageError(`${file} is a folder. Name a dump file.`);
    return await unpack((await open(file)).createReadStream({ highWaterMark: 256 * 1024 }));
  } catch (error) {
    if (error instanceof UsageError || error instanceof BlockedError) throw error;
    throw new UsageError(`Cannot read ${file} (${errorLabel(error)}). Check its name and your rights.`);
  }
}

export async function openPlain(file: string, given?: Dialect): Promise<Unpacked & { dialect: Dialect }> {
  const unpacked = await openLocal(file);
  const dialect = given ?? unpacked.dialect;
  if (unpacked.format === 'plain' && dialect) return { ...unpacked, dialect };
  await unpacked.chunks[Symbol.asyncIterator]().return?.();
  throw new UsageError(
    unpacked.format === 'plain'
      ? `${file} does not start like a dump from pg_dump or mysqldump. If it is one, add --dialect postgres or --dialect mysql.`
      : `${file} is not a plain SQL dump. For a custom archive, make one with pg_restore -f.`,
  );
}

/** Lets `make` build a file or folder under another name, and gives it its own only when it is whole. */
export async function makeWhole<Result>(path: string, make: (draft: string) => Promise<Result>): Promise<Result> {
  const draft = join(dirname(path), `.${basename(path)}.${randomBytes(4).toString('hex')}.partial`);
  try {
    const result = await make(draft);
    await rename(draft, path);
    return result;
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new UsageError(
      `Cannot write ${path} (${errorLabel(error)}). Check that its folder exists, has room, and is yours to write in.`,
    );
  }
}
