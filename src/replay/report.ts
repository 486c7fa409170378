import type { Problem } from '../problem.js';

/** Why a match is only partial. */
export type Doubt =
  'other_key' | 'reused_key' | 'other_creation' | 'changed_row' | 'other_rows' | 'key_only' | 'identifier_only';

/** Something in the stores that matches a tombstone. */
export interface Match {
  /** The same in every run, for as long as the row's key and identifiers are. */
  id: string;
  subject: string;
  /** The request that erased them. */
  erasedBy: string;
  store: string;
  table: string;
  /** The key of a matching row, for a person to look it up. It is shown, and never stored. */
  key: Record<string, string | null>;
  /** The identifiers that are the erased person's. */
  matched: string[];
}

export interface PartialMatch extends Match {
  doubt: Doubt;
  /** False where the row is evidently not the one that was erased, so that the stores count as clean with it. */
  needsDecision: boolean;
}

export interface ErasedAgain extends Match {
  request: string;
  state: string;
  problems: Problem[];
}

export interface ReplayReport {
  /** No one is back, nothing awaits a decision, and every store could be read. */
  clean: boolean;
  tombstones: number;
  erased: ErasedAgain[];
  /** Those who are in the stores as the run ends. */
  returned: Match[];
  partial: PartialMatch[];
  problems: Problem[];
}
