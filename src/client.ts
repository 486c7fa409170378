import { createHash, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  ApplicationFailure,
  Client,
  Connection,
  WorkflowExecutionAlreadyStartedError,
  WorkflowNotFoundError,
  WorkflowUpdateFailedError,
} from '@temporalio/client';
import type { ClientConnectConfig } from '@temporalio/envconfig';
import type { JWK } from 'jose';
import { parseDuration } from './duration.js';
import { UsageError } from './errors.js';
import { ConsentClient } from './rights/consent/client.js';
import { seal } from './sealing.js';
import { temporalSettings, unreachable } from './temporal-settings.js';
import {
  DEFAULT_TASK_QUEUE,
  type Decision,
  type DecisionName,
  decisionUpdate,
  ERASURE_WORKFLOW,
  type ErasureInput,
  followUpId,
  isClosed,
  OUTDATED,
  REFUSED,
  STATE_ATTRIBUTE,
  type State,
  type Status,
  type StoreAnswer,
  SUBJECT_ATTRIBUTE,
  statusQuery,
  storeAnsweredSignal,
} from './workflows/messages.js';

export type { Problem } from './problem.js';
export type { ConsentQuestion } from './rights/consent/client.js';
export type { Decision, DecisionName, State, Status, StoreStatus } from './workflows/messages.js';
export type { ConsentEvent, ConsentStanding } from './workflows/rights/contract.js';
export { UsageError };

export interface ErasureRequest extends Omit<ErasureInput, 'identifiers' | 'sealed' | 'replayOf'> {
  identifiers: Record<string, string | number | bigint>;
  /** A repeated call with the same key returns the same request. A hash of it is the id, so keep personal data out. */
  idempotencyKey?: string;
}

export interface ClientOptions {
  /** By default, from Temporal's standard variables and profile file. */
  temporal?: ClientConnectConfig;
  /** By default, EFFACE_TASK_QUEUE or `efface`. */
  taskQueue?: string;
  /** The deployment's public sealing key, so that Temporal never sees an identifier. By default, EFFACE_SEALING_KEY. */
  sealingKey?: JWK | { keys: JWK[] } | string;
}

export class UnknownRequestError extends UsageError {
  constructor() {
    super('There is no request with that id. See efface list.');
  }
}

/** The request cannot take this decision now. `outdated`: it has changed since the `ifVersion` given. */
export class DecisionRefusedError extends UsageError {
  constructor(
    message: string,
    readonly outdated = false,
  ) {
    super(message);
  }
}

const QUERY_MS = 10_000;

export function requestIdFor(idempotencyKey: string): string {
  return `erasure-${createHash('sha256').update(idempotencyKey).digest('hex').slice(0, 32)}`;
}

/** Requests erasures and decides on them. It needs only a connection to Temporal. */
export class ErasureClient {
  readonly taskQueue: string;
  readonly consent: ConsentClient;
  private readonly sealingKey: ClientOptions['sealingKey'];

  constructor(
    readonly temporal: Client,
    options: Omit<ClientOptions, 'temporal'> = {},
  ) {
    this.taskQueue = options.taskQueue ?? (process.env.EFFACE_TASK_QUEUE || DEFAULT_TASK_QUEUE);
    this.sealingKey = options.sealingKey ?? (process.env.EFFACE_SEALING_KEY || undefined);
    this.consent = new ConsentClient(temporal, this.taskQueue, this.sealingKey);
  }

  static async connect(options: ClientOptions = {}): Promise<ErasureClient> {
    const { connectionOptions, namespace } = options.temporal ?? temporalSettings();
    const connection = await Connection.connect(connectionOptions).catch(() => {
      throw unreachable(connectionOptions.address);
    });
    return new ErasureClient(new Client({ connection, namespace }), options);
  }

  /** Has an id at once, even when every worker and store is down. `created` is false for a repeat. */
  async request({ idempotencyKey, ...request }: ErasureRequest): Promise<{ id: string; created: boolean }> {
    const identifiers = checkedIdentifiers(request);
    const sealed = this.sealingKey && (await seal(identifiers, this.sealingKey));
    const input: ErasureInput = sealed ? { ...request, identifiers: undefined, sealed } : { ...request, identifiers };
    if (idempotencyKey?.trim() === '') throw new UsageError('The idempotency key is blank. Give one, or leave it out.');
    const id = idempotencyKey ? requestIdFor(idempotencyKey) : `erasure-${randomUUID()}`;
    try {
      await this.temporal.workflow.start(ERASURE_WORKFLOW, {
        workflowId: id,
        taskQueue: this.taskQueue,
        args: [input],
        workflowIdReusePolicy: 'REJECT_DUPLICATE',
        staticSummary: `Erase one ${request.subject}`,
      });
      return { id, created: true };
    } catch (error) {
      if (error instanceof WorkflowExecutionAlreadyStartedError) return { id, created: false };
      throw error;
    }
  }

  /** Of the request, or of its follow-up while it has one. */
  async status(id: string): Promise<Status> {
    const own = await this.statusOf(id);
    const status = own && !own.followUpAt ? own : ((await this.statusOf(followUpId(id))) ?? own);
    if (!status) throw new UnknownRequestError();
    return { ...status, id };
  }

  /** Returns when the request is completed, cancelled, a duplicate, or blocked with nothing else left to do. */
  async wait(
    id: string,
    { onStatus, signal }: { onStatus?: (status: Status) => void; signal?: AbortSignal } = {},
  ): Promise<Status> {
    const over = new AbortController();
    // The result wakes us at once. A block has no result, so we also look now and then.
    let ended: Promise<unknown> = this.temporal
      .withAbortSignal(over.signal, () => this.temporal.workflow.getHandle(id).result())
      .catch(() => {});
    try {
      for (let pause = 100, shown = ''; ; pause = Math.min(pause * 1.5, 1000)) {
        const status = await this.status(id);
        if (JSON.stringify(status) !== shown) onStatus?.(status);
        shown = JSON.stringify(status);
        if (isClosed(status.state) || (status.state === 'blocked' && !status.busy)) return status;
        if (await Promise.race([ended.then(() => true), sleep(pause, false, { signal })]))
          ended = new Promise(() => {});
      }
    } finally {
      over.abort();
    }
  }

  async decide(id: string, name: DecisionName, decision: Decision = {}): Promise<Status> {
    for (const workflowId of [id, followUpId(id)]) {
      try {
        return await this.temporal.workflow
          .getHandle(workflowId)
          .executeUpdate(decisionUpdate(name), { args: [decision] });
      } catch (error) {
        const cause =
          error instanceof WorkflowUpdateFailedError && error.cause instanceof ApplicationFailure
            ? error.cause
            : undefined;
        if (cause?.type === REFUSED || cause?.type === OUTDATED)
          throw new DecisionRefusedError(cause.message, cause.type === OUTDATED);
        if (!(error instanceof WorkflowNotFoundError)) throw error;
      }
    }
    const { state } = await this.status(id);
    // The decision met a run just as it ended and the next began.
    if (!isClosed(state)) return sleep(100).then(() => this.decide(id, name, decision));
    throw new DecisionRefusedError(`The request is ${state === 'duplicate' ? 'a duplicate' : `already ${state}`}.`);
  }

  cancel(id: string, decision?: Decision): Promise<Status> {
    return this.decide(id, 'cancel', decision);
  }

  approve(id: string, decision: Decision): Promise<Status> {
    return this.decide(id, 'approve', decision);
  }

  expedite(id: string, decision?: Decision): Promise<Status> {
    return this.decide(id, 'expedite', decision);
  }

  retry(id: string, decision?: Decision): Promise<Status> {
    return this.decide(id, 'retry', decision);
  }

  waive(id: string, decision: Decision): Promise<Status> {
    return this.decide(id, 'waive', decision);
  }

  extend(id: string, decision: Decision): Promise<Status> {
    return this.decide(id, 'extend', decision);
  }

  /** Hands a request what one of its stores has answered. False when the request has ended. */
  async answer(id: string, answer: StoreAnswer): Promise<boolean> {
    try {
      await this.temporal.workflow.getHandle(id).signal(storeAnsweredSignal, answer);
      return true;
    } catch (error) {
      if (error instanceof WorkflowNotFoundError) return false;
      throw error;
    }
  }

  close(): Promise<void> {
    return this.temporal.connection.close();
  }

  private async statusOf(workflowId: string): Promise<Status | undefined> {
    const handle = this.temporal.workflow.getHandle(workflowId);
    const described = await handle.describe().catch((error) => {
      if (!(error instanceof WorkflowNotFoundError)) throw error;
    });
    if (!described?.type.startsWith(ERASURE_WORKFLOW)) return undefined;
    const ending = described.status.name;
    if (ending === 'COMPLETED') return handle.result();
    const attributes = described.typedSearchAttributes;
    const known = {
      id: workflowId,
      subject: attributes.get(SUBJECT_ATTRIBUTE) ?? 'unknown',
      cancellable: false,
      stores: {},
      version: 0,
    };
    if (ending !== 'RUNNING' && ending !== 'CONTINUED_AS_NEW' && ending !== 'CANCELLED') {
      const message =
        'Its workflow was terminated in Temporal, or its id was taken. Send a new request for this subject.';
      return { ...known, state: 'cancelled', problems: [{ code: 'terminated', message }] };
    }
    try {
      return await this.temporal.withDeadline(Date.now() + QUERY_MS, () => handle.query(statusQuery));
    } catch {
      // Only a worker can answer a query. Temporal itself still knows the last state.
      const problems =
        ending === 'CANCELLED'
          ? []
          : [{ code: 'no_worker', message: 'No worker answers. Start one with efface worker.' }];
      return { ...known, state: (attributes.get(STATE_ATTRIBUTE) as State | undefined) ?? 'received', problems };
    }
  }
}

function checkedIdentifiers({ subject, identifiers, grace }: ErasureRequest): Record<string, string> {
  if (!/^[A-Za-z_][\w-]{0,62}$/.test(subject ?? ''))
    throw new UsageError('Give subject: the kind of person, as the map names it.');
  if (grace !== undefined && !parseDuration(String(grace)))
    throw new UsageError('The grace is not a duration. Write one such as 0, 30s or 14d.');
  const entries = Object.entries(identifiers ?? {}).map(([name, value]) => {
    const exact = typeof value === 'string' || typeof value === 'bigint' || Number.isSafeInteger(value);
    if (!exact)
      throw new UsageError(
        `The value of ${name} is missing, or is a number that may have been rounded. Give it as a string.`,
      );
    if (String(value).trim() === '')
      throw new UsageError(`The value of ${name} is blank. Give the ${subject}'s ${name}.`);
    return [name, String(value)];
  });
  if (entries.length === 0) throw new UsageError(`Say which ${subject}: give at least one identifier.`);
  return Object.fromEntries(entries);
}
