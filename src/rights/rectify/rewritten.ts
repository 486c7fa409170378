import { resolveReference } from '../../map/references.js';
import type { ErasureMap } from '../../map/schema.js';
import { foldEmail } from '../../stores/values.js';

/** What a correction does to one column. This is a stored format. */
export interface Rewrite {
  value: string;
  /** `own`: each of the person's rows takes the value. `link`: only those with an old one. `list`: within a list. */
  place: 'own' | 'link' | 'list';
  /** None unless the field is an identifier. */
  old: string[];
  email: boolean;
  /** Another subject has an old value too. */
  shared: boolean;
}

/** By `store.table.column`. */
export type Rewritten = Record<string, Rewrite>;

/** Undefined when the correction leaves what this reference of a template stands for as it is. */
export function rewriteOf(map: ErasureMap, rewritten: Rewritten, text: string): Rewrite | undefined {
  const reference = resolveReference(map, text);
  return reference && rewritten[`${reference.table}.${reference.column}`];
}

function isOld({ old, email }: Rewrite, held: string): boolean {
  return old.some((one) => (email ? foldEmail(one) === foldEmail(held) : one === held));
}

/** A link in one of their rows may hold someone else's identifier, which the correction leaves alone. */
export function isOutdated(rewrite: Rewrite, held: string): boolean {
  return held !== rewrite.value && (rewrite.place !== 'link' || isOld(rewrite, held));
}

/** Whether what is named after this value is the person's alone, and so may take the new name. */
export function isTheirsAlone(rewrite: Rewrite, held: string): boolean {
  return !rewrite.shared && rewrite.place !== 'list' && isOld(rewrite, held);
}
