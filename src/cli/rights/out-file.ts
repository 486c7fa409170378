import { randomUUID } from 'node:crypto';
import { open, rename, rm, stat, writeFile } from 'node:fs/promises';
import { errorLabel, UsageError } from '../../errors.js';

type Content = string | AsyncIterable<string | Uint8Array>;

/** Writes a file that only its owner can read, whole or not at all. A path that cannot be written is refused first. */
export async function writeOut(file: string, make: () => Promise<Content>): Promise<void> {
  if ((await stat(file).catch(() => undefined))?.isFile() === false)
    throw new UsageError(`${file} is not a plain file. Give --out the name of one.`);
  const partial = `${file}.${randomUUID()}.partial`;
  const handle = await open(partial, 'wx', 0o600).catch((error) => {
    throw new UsageError(`${file} cannot be written (${errorLabel(error)}). See that its folder exists and is yours.`);
  });
  try {
    await writeFile(handle, await make()).finally(() => handle.close());
    await rename(partial, file);
  } finally {
    await handle.close();
    await rm(partial, { force: true });
  }
}
