import type { CertificatePayload, StoreReport } from '../certificate.js';
import type { Regulation } from '../deadline.js';
import type { Json, Problem } from '../problem.js';
import type { Stop, Unfinished, Verification, Visit } from '../stops.js';
import type { ErasureInput, Status } from './messages.js';

// What passes between the workflows and their activities. It all enters history, so none of it is personal.

/** All that an activity needs to find a request's work. */
export interface JobRef {
  request: string;
  workflowId: string;
  /** Its key in the vault. Each follow-up has its own. */
  scope: string;
  regulation: Regulation;
  receivedAt: string;
  deadline: string;
  waived: string[];
  followUp: boolean;
  replay: boolean;
  /** It need not wait for the nightly window. */
  urgent: boolean;
}

export type Pause = { reason: 'held' } | { reason: 'scheduled'; until: string };

/** An activity throws only for a fault that may pass. */
export type StepResult<Done> = { done: Done } | { blocked: Problem[] } | { paused: Pause };

/** The type of that failure. Its details are the problems, and the milliseconds to wait if the store said. */
export const PASSING_FAULT = 'PassingFault';

export interface Receipt {
  status: Status;
  /** Of the ledger's copy of the status. */
  sequence: number;
  grace?: string;
  /** The id was used before, for another person. */
  conflict?: boolean;
}

export interface Resolution {
  duplicateOf?: string;
  needsApproval: boolean;
  grace: string;
  hasWindow: boolean;
  softDeletes: boolean;
  recheck: string[];
}

export interface SweptVerification extends Verification {
  /** What the sweep found, where the policy blocks on it. */
  residue?: Problem[];
  sweep?: CertificatePayload['sweep'];
}

export interface Waiver {
  store: string;
  by: string;
  reason: string;
  at: string;
  codes: string[];
}

export interface Findings extends Pick<SweptVerification, 'reports' | 'notCovered' | 'revisits' | 'sweep'> {
  waivers: Waiver[];
}

export interface Certification extends Findings {
  revision: number;
  /** Whether a recheck is still to come, for which the identifiers are kept. */
  recheck: boolean;
}

export interface Certified {
  final: boolean;
  /** As the certificate has them. */
  stores: Pick<StoreReport, 'store' | 'type' | 'outcome' | 'counts'>[];
  /** The key is still there, for one last mail. */
  mailDue: boolean;
}

export interface AuditedEvent {
  event: string;
  /** Of the status that it led to. It tells a repeat from a new event. */
  version: number;
  actor?: string;
  detail?: { [key: string]: Json };
}

export const followUpScope = (request: string, revision: number): string => `${request}#${revision}`;

export interface ErasureActivities {
  receive(id: string, input: ErasureInput, startedAt: string): Promise<Receipt>;
  deleteHistory(id: string, runId: string): Promise<void>;
  recordStatus(status: Status, sequence: number, events: AuditedEvent[]): Promise<void>;
  resolve(job: JobRef): Promise<StepResult<Resolution>>;
  softDelete(job: JobRef): Promise<StepResult<null>>;
  undoSoftDelete(job: JobRef): Promise<StepResult<null>>;
  select(job: JobRef, afresh: boolean): Promise<StepResult<Stop[]>>;
  erase(job: JobRef, store: string, visit: Visit): Promise<StepResult<Unfinished | null>>;
  callInput(scope: string, store: string): Promise<Json>;
  verify(job: JobRef, stores: string[], sweep: boolean): Promise<StepResult<SweptVerification>>;
  certify(job: JobRef, certification: Certification): Promise<StepResult<Certified>>;
  mailCertificate(job: JobRef): Promise<StepResult<null>>;
  destroyKey(job: JobRef): Promise<void>;
  tidyTerminated(): Promise<number>;
}
