import { resolveReference } from '../../map/references.js';
import type { ErasureMap } from '../../map/schema.js';

/**
 * The columns that a correction writes, as `store.table.column`, each with its new value. That is null where what is
 * named after the old value need not be this person's alone, and so cannot take the new name.
 */
export type Rewritten = Record<string, string | null>;

/** Undefined when the correction leaves what this reference stands for as it is. */
export function newValueOf(map: ErasureMap, rewritten: Rewritten, text: string): string | null | undefined {
  const reference = resolveReference(map, text);
  return reference && rewritten[`${reference.table}.${reference.column}`];
}

export function usesRewritten(map: ErasureMap, rewritten: Rewritten, references: string[]): boolean {
  return references.some((text) => newValueOf(map, rewritten, text) !== undefined);
}
