import type { Problem } from '../../problem.js';

export const REPLAY_WORKFLOW = 'scheduledReplay';

export interface ReplayInput {
  /** Only report. */
  check?: boolean;
  subjects?: string[];
}

/** Counts only: the keys of matching rows stay out of the history. */
export interface ReplaySummary {
  clean: boolean;
  tombstones: number;
  erased: number;
  returned: number;
  undecided: number;
  problems: Problem[];
}

export interface ReplayActivities {
  replayTombstones(input: ReplayInput): Promise<ReplaySummary>;
}
