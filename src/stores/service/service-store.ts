import { countOf } from '../../count-of.js';
import { BlockedError, problemsOf } from '../../errors.js';
import type { Problem } from '../../problem.js';
import { seal } from '../../sealing.js';
import type { RemoteStep, RemoteStore, RemoteTask } from '../remote.js';
import type { ServiceConfig } from './kinds.js';
import { eraseResult, PROTOCOL_VERSION, type ServiceInput, type ServiceRequest, verifyResult } from './protocol.js';
import { publicJwk } from './service-key.js';

const ROUNDS = 3;
/** Temporal refuses a payload of 2 MB, and sealing adds a third. */
const MOST_BYTES = 1_000_000;

type Standing = {
  awaiting: 'erase' | 'verify';
  round: number;
  /** Those of the first erase, which saw the most. */
  counts: Record<string, number> | null;
};

/** Another team's worker erases, and then looks for what is left. We only hear what it says. */
export class ServiceStore implements RemoteStore {
  readonly turn: RemoteStore['turn'];
  readonly replayed = true;

  constructor(
    readonly name: string,
    readonly config: ServiceConfig,
  ) {
    this.turn = config.turn;
  }

  async plan(): Promise<string[]> {
    return [`call erase, then verify, on the task queue ${this.config.taskQueue}, with ${this.config.send.join(', ')}`];
  }

  async advance(task: RemoteTask): Promise<RemoteStep> {
    const standing = task.state as Standing | undefined;
    const { answer } = task;
    if (!standing || answer?.status !== 'returned') {
      return this.call(task, { awaiting: 'erase', round: 1, counts: standing?.counts ?? null });
    }
    const { awaiting, round, counts } = standing;
    if (awaiting === 'erase') {
      const given = eraseResult.safeParse(answer.detail).data?.counts;
      return this.call(task, { awaiting: 'verify', round, counts: counts ?? given ?? null });
    }
    const remaining = verifyResult.safeParse(answer.detail).data?.remaining;
    if (remaining === 0) return this.done(counts ?? {});
    if (round >= ROUNDS) throw this.givenUp(remaining);
    // A step that is repeated after a crash brings the answer to erase once more, so one odd answer is no fault.
    return this.call(task, { awaiting: remaining === undefined ? 'verify' : 'erase', round: round + 1, counts });
  }

  /** Stores cannot reach Temporal, so the command itself looks for a worker on the task queue. */
  async check(): Promise<Problem[]> {
    return this.sealed('check').then(() => [], problemsOf);
  }

  async close(): Promise<void> {}

  private async call({ request, subject, values, deadline }: RemoteTask, state: Standing): Promise<RemoteStep> {
    const message = { request, subject, values, deadline: deadline.toISOString() } satisfies ServiceRequest;
    if (Buffer.byteLength(JSON.stringify(message)) > MOST_BYTES) {
      const message = `The values for ${this.name} come to over 1 MB. Send it the subject's own identifiers, and let it find the rest.`;
      throw new BlockedError({ code: 'too_many_values', store: this.name, message });
    }
    const input = { version: PROTOCOL_VERSION, request, sealed: await this.sealed(message) } satisfies ServiceInput;
    return { kind: 'call', taskQueue: this.config.taskQueue, activity: state.awaiting, input, state };
  }

  private sealed(value: Parameters<typeof seal>[0]): Promise<string> {
    return seal(value, publicJwk(this.config.publicKey) ?? {}).catch(() => {
      const message = `Nothing can be sealed to the publicKey of ${this.name}. Ask its team for the key again.`;
      throw new BlockedError({ code: 'bad_key', store: this.name, message });
    });
  }

  private done(counts: Record<string, number>): RemoteStep {
    const verified =
      'The service looked again after erasing, and said that nothing remains. Efface did not read it back.';
    const by = `task queue ${this.config.taskQueue}`;
    return { kind: 'done', report: { outcome: 'attested', counts, method: 'service', verified, by } };
  }

  private givenUp(remaining: number | undefined): BlockedError {
    const store = this.name;
    if (remaining === undefined) {
      const message = `The verify activity of ${store} did not return { "remaining": N }. Have its team correct that, then retry.`;
      return new BlockedError({ code: 'bad_answer', store, message });
    }
    const message = `${store} still finds ${countOf(remaining, 'item')} of the subject's after erasing several times. Ask its team, then retry or waive it.`;
    return new BlockedError({ code: 'still_present', store, message });
  }
}
