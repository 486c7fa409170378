import type { LinkKind, Replacements } from '../table-schema.js';
import { canClear, type Edge } from './edge.js';

/** What the draft makes of an edge, and why. */
export interface Verdict {
  edge: Edge;
  kind: LinkKind;
  reason: string;
  set?: Replacements;
}

export const owned = (edge: Edge, reason: string): Verdict => ({ edge, kind: 'ownedBy', reason });

export const restricted = (edge: Edge, reason: string): Verdict => ({ edge, kind: 'restricts', reason });

/** The row is someone else's. It loses the link where it can, and otherwise a person must decide. */
export function staying(edge: Edge, reason: string): Verdict {
  return canClear(edge) ? { edge, kind: 'mentions', reason } : restricted(edge, `${reason}, and it cannot be null`);
}
