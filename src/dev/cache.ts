import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { withLock } from './claims.js';

export function cacheFolder(): string {
  const { EFFACE_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(EFFACE_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'efface'));
}

/**
 * A folder that is filled once for each machine, whole or not at all. `name` must hold the version.
 * `fill` works in a draft that is then renamed, so what it writes must not depend on its own path.
 */
export async function cached(
  name: string,
  fill: (folder: string) => Promise<unknown>,
  root: string = cacheFolder(),
): Promise<string> {
  const folder = join(root, name.replace(/[^\w.-]+/g, '-'));
  if (existsSync(folder)) return folder;
  await withLock(`${folder}.lock`, async () => {
    if (existsSync(folder)) return;
    const draft = `${folder}.draft`;
    await rm(draft, { recursive: true, force: true });
    await mkdir(draft);
    try {
      await fill(draft);
      await rename(draft, folder);
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  });
  return folder;
}
