// The workflows' names and inputs are public. None of what passes through a history is personal data.

export const EXPORT_WORKFLOW = 'dataExport';
export const RECTIFY_WORKFLOW = 'rectification';
export const CONSENT_WORKFLOW = 'consent';
export const RETENTION_WORKFLOW = 'retentionRun';
export const SCHEDULED_RETENTION_WORKFLOW = 'scheduledRetention';
export const RETRY_SIGNAL = 'retry';

/** One id for each rule, so that two runs never take the same rows. */
export const retentionWorkflowId = (taskQueue: string, rule: string): string => `${taskQueue}-retention-run-${rule}`;

export type ConsentAction = 'record' | 'check' | 'withdraw' | 'history';

export interface ConsentEvent {
  purpose: string;
  version: string;
  action: 'given' | 'withdrawn';
  at: string;
  by: string;
  request?: string;
}

export interface ConsentStanding {
  purpose: string;
  granted: boolean;
  /** `outdated`: given, but to another version. */
  state: 'given' | 'outdated' | 'withdrawn' | 'none';
  version?: string;
  at?: string;
  /** The erasure that the withdrawal started, or that caused it. */
  request?: string;
}

export interface ConsentInput {
  action: ConsentAction;
  sealed: string;
}

export type ConsentAnswer = { result: ConsentStanding | ConsentEvent[] } | { refused: string };

export interface RetentionInput {
  id: string;
  rule: string;
  by: string;
  dryRun?: boolean;
  /** A person's confirmation: up to this many rows may go, whatever share of the table they are. */
  allow?: number;
  scheduled?: boolean;
}

export interface RightsActivities {
  buildExport(id: string): Promise<boolean>;
  expireExport(id: string): Promise<void>;
  rectify(id: string): Promise<object>;
  answerConsent(id: string, input: ConsentInput): Promise<ConsentAnswer>;
  /** Works until the run has ended, or must wait this long. */
  advanceRetention(input: RetentionInput): Promise<{ waitMs: number } | { state: string }>;
  destroyScope(id: string): Promise<void>;
}
