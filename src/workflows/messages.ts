import { defineSearchAttributeKey, type UpdateDefinition } from '@temporalio/common';
import { defineQuery, defineSignal, defineUpdate } from '@temporalio/workflow';
import type { Outcome } from '../certificate.js';
import type { Regulation } from '../deadline.js';
import type { Problem } from '../problem.js';
import type { RemoteAnswer } from '../stops.js';

// The public face of the workflows. Names here are never changed.

export const DEFAULT_TASK_QUEUE = 'efface';
export const ERASURE_WORKFLOW = 'erasure';

/** Revises a request's certificate. Once the request has completed, its messages go here. */
export const followUpId = (request: string): string => `${request}-follow-up`;

export interface ErasureInput {
  /** The kind of subject, as the map names it. */
  subject: string;
  identifiers?: Record<string, string>;
  /** The identifiers, sealed to the deployment's public key. */
  sealed?: string;
  /** Who asks. They cannot also approve. */
  requestedBy?: string;
  /** In place of the policy's, such as `0` or `2d`. */
  grace?: string;
  /** When the person asked, if that was earlier. The deadline counts from it. */
  receivedAt?: string;
  regulation?: Regulation;
  /** Makes this request wait for approval, whatever the policy says. */
  approval?: 'required';
  /** Set by `efface replay`: the request whose subject came back. */
  replayOf?: string;
}

export const STATES = [
  'received',
  'awaiting_approval',
  'grace',
  'held',
  'scheduled',
  'erasing',
  'verifying',
  'awaiting_others',
  'blocked',
  'completed',
  'cancelled',
  'duplicate',
] as const;
export type State = (typeof STATES)[number];

export const isClosed = (state: string): boolean =>
  state === 'completed' || state === 'cancelled' || state === 'duplicate';

export interface StoreStatus {
  type: string;
  state: 'pending' | 'erasing' | 'waiting' | 'blocked' | 'written' | 'done';
  /** What it is waiting for. */
  note?: string;
  outcome?: Outcome;
  counts?: Record<string, number>;
}

export interface Status {
  id: string;
  state: State;
  /** What blocks it, or what it is retrying. */
  problems: Problem[];
  subject: string;
  regulation?: Regulation;
  receivedAt?: string;
  deadline?: string;
  extended?: boolean;
  requestedBy?: string;
  approvedBy?: string;
  graceEndsAt?: string;
  /** When the nightly window opens. */
  resumesAt?: string;
  duplicateOf?: string;
  replayOf?: string;
  cancellable: boolean;
  /** Some step is running now, even if another is blocked. */
  busy?: boolean;
  stores: Record<string, StoreStatus>;
  /** Of the latest certificate. */
  revision?: number;
  final?: boolean;
  followUpAt?: string;
  /** Rises with each decision and each change of state. */
  version: number;
}

export interface Decision {
  by?: string;
  /** It is kept in the audit log, so leave the person's data out of it. */
  reason?: string;
  /** Refuse the decision if the status is no longer at this version. */
  ifVersion?: number;
  /** For `waive`: which store. By default, all that block. */
  store?: string;
  /** For `extend`: the new deadline. By default, the latest that the regulation allows. */
  until?: string;
}

export const DECISIONS = ['cancel', 'approve', 'expedite', 'retry', 'waive', 'extend'] as const;
export type DecisionName = (typeof DECISIONS)[number];

/** The failure types of a refused decision: one that cannot be taken now, and one whose `ifVersion` is past. */
export const REFUSED = 'DecisionRefused';
export const OUTDATED = 'DecisionOutdated';

export function decisionUpdate(name: DecisionName): UpdateDefinition<Status, [Decision | undefined]> {
  return defineUpdate(name);
}

export const statusQuery = defineQuery<Status>('status');

/** A processor's callback, a person's attestation, or only a nudge to ask the store again. */
export interface StoreAnswer {
  store: string;
  answer?: RemoteAnswer;
}
export const storeAnsweredSignal = defineSignal<[StoreAnswer]>('storeAnswered');
export const holdReleasedSignal = defineSignal('holdReleased');

export const STATE_ATTRIBUTE = defineSearchAttributeKey('ErasureState', 'KEYWORD');
export const SUBJECT_ATTRIBUTE = defineSearchAttributeKey('ErasureSubject', 'KEYWORD');
export const DEADLINE_ATTRIBUTE = defineSearchAttributeKey('ErasureDeadline', 'DATETIME');
