import type { Resemblance } from '../engine/traits.js';
import type { Marks } from '../row-marks.js';
import type { Doubt } from './report.js';

/** How one row of a subject's table compares with one tombstone. */
export interface Evidence {
  /** `none` when the subject had no row at their erasure. */
  key: 'same' | 'different' | 'none';
  /** `random` keys, such as UUIDs, are never given out twice. A `chosen` one is an email, which comes with a sign-up. */
  keyKind: 'serial' | 'random' | 'chosen';
  /** Of the identifiers beside the key. A `unique` one is an email, or has a unique index. */
  agreeing: { unique: boolean }[];
  differing: number;
  erased: Marks;
  present: Marks;
  resemblance: Resemblance;
  /** The row shows that it was in use before the erasure. */
  predates: boolean;
}

export type Verdict = { doubt?: undefined } | { doubt: Doubt; needsDecision: boolean };

const RETURNED: Verdict = {};
const undecided = (doubt: Doubt): Verdict => ({ doubt, needsDecision: true });
const newcomer = (doubt: Doubt): Verdict => ({ doubt, needsDecision: false });

/** No doubt means that this is the erased row, and it is erased again with no one asked. */
export function judge(evidence: Evidence): Verdict {
  const { key, keyKind, agreeing, differing, erased, present, resemblance, predates } = evidence;
  if (key === 'none') return undecided('identifier_only');
  // A restore brings a row back under the key that it had.
  if (key === 'different') return newcomer('other_key');
  // Someone who signs up again may type all the same things, but does not get their old rows back.
  if (erased.row && erased.row === present.row)
    return resemblance !== 'others' || predates ? RETURNED : undecided('other_rows');

  const dated = erased.created !== undefined && present.created !== undefined;
  if (dated && erased.created !== present.created) {
    // With nothing else against it, a change of the column's type would explain this as well as a new sign-up.
    return differing > 0 && agreeing.length === 0 ? newcomer('reused_key') : undecided('other_creation');
  }
  // The backup may be older than a change of email, so a difference does not prove a newcomer.
  if (differing > 0 && !agreeing.some(({ unique }) => unique)) return undecided('reused_key');
  if (dated || keyKind === 'random' || resemblance === 'value') return RETURNED;
  // An earlier holder of the key predates the erasure too, and a later one's first rows may be the same.
  if (agreeing.length === 0 && keyKind !== 'chosen') return undecided('key_only');
  if (resemblance === 'rows' || predates) return RETURNED;
  if (keyKind === 'chosen') return undecided('key_only');
  return erased.row || resemblance === 'others' ? undecided('changed_row') : RETURNED;
}
