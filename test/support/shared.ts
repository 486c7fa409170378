import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { skip } from './skip.js';

export const PROJECT = resolve(import.meta.dirname, '../..');

/** A path in the folder of public data and cases beside the checkout. Skips where that is absent. */
export function sharedPath(context: Mocha.Context | undefined, ...parts: string[]): string {
  const folder = resolve(process.env.EFFACE_TEST_SHARED || join(PROJECT, '../shared'));
  if (!existsSync(folder)) skip(context, `${folder} is absent. Set EFFACE_TEST_SHARED to the folder of public data.`);
  return join(folder, ...parts);
}
