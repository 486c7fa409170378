import { randomUUID } from 'node:crypto';
import { constants, type Stats } from 'node:fs';
import { chmod, type FileHandle, lstat, open, rename, rm, unlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Bytes } from '../streams.js';
import { absent, codeOf } from './root.js';

const ZEROS = Buffer.alloc(2 ** 20);
const DRAFT = /^\.efface-[\da-f-]{36}\.part$/;

/** A write that is under way, or that a crash cut short. */
export const isDraft = (name: string): boolean => DRAFT.test(name);

export const etagOf = ({ ino, size, mtimeMs }: Stats): string => `${ino}-${size}-${mtimeMs}`;

export async function removeFile(path: string, stats: Stats, overwrite: boolean): Promise<void> {
  const file = overwrite && stats.isFile() ? await openToOverwrite(path, stats).catch(absent) : undefined;
  try {
    if (file) await zero(file, 1);
  } finally {
    await file?.close();
  }
  await unlink(path).catch(absent);
}

async function openToOverwrite(path: string, stats: Stats): Promise<FileHandle | undefined> {
  if (stats.nlink > 1) return undefined;
  if ((stats.mode & 0o200) === 0) await chmod(path, stats.mode | 0o200);
  return open(path, constants.O_WRONLY | constants.O_NOFOLLOW);
}

/** Bytes that have more than our `names` are someone else's file too, and stay. */
async function zero(file: FileHandle, names: number): Promise<void> {
  const { size, nlink } = await file.stat();
  if (nlink > names) return;
  for (let at = 0; at < size; ) at += (await file.write(ZEROS, 0, Math.min(ZEROS.length, size - at), at)).bytesWritten;
  await file.datasync();
}

export interface Replacement {
  overwrite: boolean;
  /** The file whose owner and mode it takes, if not the one that it replaces. */
  like?: Stats;
  /** Called with what is there at the last moment. It throws to leave that in place. */
  confirm(present: Stats | undefined): void;
}

/** Writes beside the file, syncs and renames, so that a crash leaves the old file or the new one. */
export async function replaceFile(path: string, body: Bytes, { overwrite, confirm, like }: Replacement): Promise<void> {
  const draftPath = join(dirname(path), `.efface-${randomUUID()}.part`);
  const draft = await open(draftPath, 'wx', 0o600);
  let old: FileHandle | undefined;
  try {
    await writeFile(draft, body);
    const present = await lstat(path).catch(absent);
    confirm(present);
    const model = like ?? present;
    if (model?.isFile()) {
      await draft.chown(model.uid, model.gid).catch((error) => {
        if (codeOf(error) !== 'EPERM') throw error;
      });
      await draft.chmod(model.mode);
    }
    if (overwrite && present?.isFile()) old = await openToOverwrite(path, present);
    await draft.sync();
    await rename(draftPath, path);
    await syncFolder(dirname(path));
    if (old) await zero(old, 0);
  } finally {
    await Promise.all([draft.close(), old?.close(), rm(draftPath, { force: true })]);
  }
}

async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}
