import { createHash } from 'node:crypto';

/** The longest that any application may cache a key, and so the longest that an erasure waits for one. */
export const MAX_CACHE_MS = 3_600_000;

/** Unkeyed, so that destroying a key needs no master key. It is stored only until then. */
export function nameHash(name: string): string {
  return createHash('sha256').update(name).digest('hex');
}
