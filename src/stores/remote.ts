import { z } from 'zod';
import type { StoreReport } from '../certificate.js';
import { reference } from '../map/fields.js';
import type { Json, Problem } from '../problem.js';
import type { RemoteAnswer } from '../stops.js';
import type { Store } from './store.js';

export const remoteFields = {
  send: z.array(reference).default([]).describe('The only values that it is given, such as customer.email'),
};
export type RemoteConfig = z.output<z.ZodObject<typeof remoteFields>>;

export type { RemoteAnswer };

export interface RemoteTask {
  request: string;
  subject: string;
  /** For each of `send` and `references`, the subject's values. Never blank; the list may be empty. */
  values: Record<string, string[]>;
  regulation: string;
  receivedAt: Date;
  deadline: Date;
  /** The workflow's clock. Use it, not the machine's. */
  now: Date;
  /** What the last step asked to keep. It is held in the vault. */
  state?: Json;
  answer?: RemoteAnswer;
  /** A secret that is the same for this request and store and no other, for callbacks. */
  token: string;
}

/** Word that values which it was given were wrong. */
export interface Correction extends Pick<RemoteTask, 'subject' | 'values'> {
  /** The same across retries. */
  id: string;
  /** For those of `send` that have changed. `values` are all as they were before. */
  changes: Record<string, { from: string[]; to: string }>;
  at: Date;
}

export type RemoteReport = Omit<StoreReport, 'store' | 'type' | 'at'>;

export type RemoteStep =
  /** A report with `until` is followed up then, with this `state`. */
  | { kind: 'done'; report: RemoteReport; state?: Json }
  /** Sleep on a Temporal timer until then, or until an answer comes. `note` shows in the status. */
  | { kind: 'wait'; until: Date; note: string; state?: Json }
  /** Keep the state, then block until a person decides or an answer comes. */
  | { kind: 'blocked'; problem: Problem; state?: Json }
  /** Run an activity on another team's task queue. Its result is the next step's answer. `input` enters history. */
  | { kind: 'call'; taskQueue: string; activity: string; input: Json; state?: Json };

/** Someone else erases, and answers. A step may be repeated after a crash. */
export interface RemoteStore extends Store {
  readonly config: RemoteConfig;
  /** Values that it needs beyond `send`, such as those of its own templates. */
  readonly references?: string[];
  /** `meanwhile`: told as the erasure begins. `last`: only once our own stores are verified. */
  readonly turn: 'meanwhile' | 'last';
  /** Requests that reach it wait for approval, whatever the policy says. */
  readonly needsApproval?: boolean;
  /** A restore can bring its data back, so a replay asks it again. */
  readonly replayed?: boolean;
  /** The only kinds of subject that it is for, if not all. */
  readonly subjects?: string[];
  /** The longest that it may take, in milliseconds. */
  readonly longestMs?: number;
  /** What it would do, for `plan`. Only reads. */
  plan(values: RemoteTask['values'], subject: string): Promise<string[]>;
  advance(task: RemoteTask): Promise<RemoteStep>;
  /** Passes a correction on. False, with nothing sent, where the map does not ask for that. It may be repeated. */
  correct?(correction: Correction): Promise<boolean>;
}
