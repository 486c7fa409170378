import { z } from 'zod';
import { addDuration, durationMs } from '../../duration.js';
import { BlockedError, PassingError } from '../../errors.js';
import type { Json, Problem } from '../../problem.js';
import type { RemoteAnswer, RemoteConfig, RemoteReport, RemoteStep, RemoteStore, RemoteTask } from '../remote.js';

/** One step of one round. A round begins when we first try to tell the processor, and again at each `retry`. */
export interface Attempt<Progress> {
  task: RemoteTask;
  /** Change it in place. What was got done is kept, also when the step then throws. */
  progress: Progress;
  round: number;
  since: Date;
  /** When the round is escalated. */
  due: Date;
}

export type Result = { report: RemoteReport } | { until: Date; note: string };

const savedSchema = z.object({
  version: z.literal(1),
  round: z.number(),
  since: z.string().optional(),
  progress: z.unknown().optional(),
});

const FIRST_RETRY_MS = 1000;

/** What all processors share: answers, saved progress, and escalation. */
export abstract class Processor<Config extends RemoteConfig, Progress extends Json> implements RemoteStore {
  readonly turn = 'meanwhile';
  /** How it is told, for the certificate. */
  protected abstract readonly method: string;
  /** It gives a fresh start for `{}`. */
  protected abstract readonly progressSchema: z.ZodType<Progress>;

  constructor(
    readonly name: string,
    readonly config: Config,
    private readonly within: string,
  ) {}

  get longestMs(): number | undefined {
    return durationMs(this.within);
  }

  abstract check(): Promise<Problem[]>;
  abstract plan(values: RemoteTask['values']): Promise<string[]>;
  protected abstract attempt(attempt: Attempt<Progress>): Promise<Result>;

  async close(): Promise<void> {}

  async advance(task: RemoteTask): Promise<RemoteStep> {
    const saved = savedSchema.safeParse(task.state).data;
    const round = saved?.round ?? 0;
    const answer = task.answer && this.believes(task.answer) ? task.answer : undefined;
    if (answer?.status === 'erased') return { kind: 'done', report: this.attested(answer) };
    if (answer?.status === 'refused')
      return { kind: 'blocked', problem: this.refusal(), state: { version: 1, round: round + 1 } };

    const progress = this.progressSchema.safeParse(saved?.progress).data ?? this.progressSchema.parse({});
    const since = new Date(saved?.since ?? task.now);
    const due = this.dueAt(since, task.deadline);
    const before = JSON.stringify(progress);
    const block = (problem: Problem): RemoteStep => ({
      kind: 'blocked',
      problem,
      state: { version: 1, round: round + 1, progress },
    });
    const wait = (until: number, note: string): RemoteStep => {
      if (task.now >= due) return block(this.overdue(due, note));
      const state = { version: 1, round, since: since.toISOString(), progress };
      return { kind: 'wait', until: new Date(Math.min(until, due.getTime())), note, state };
    };

    try {
      const result = await this.attempt({ task, progress, round, since, due });
      return 'report' in result ? { kind: 'done', report: result.report } : wait(result.until.getTime(), result.note);
    } catch (error) {
      if (error instanceof BlockedError && error.problems[0]) return block(error.problems[0]);
      if (!(error instanceof PassingError)) throw error;
      const retryAt = task.now.getTime() + (error.retryAfterMs ?? FIRST_RETRY_MS);
      // A thrown error saves nothing, and its retries know of no deadline.
      const unsaved = !saved?.since || JSON.stringify(progress) !== before;
      if (unsaved || retryAt >= due.getTime()) return wait(retryAt, error.message);
      throw error;
    }
  }

  /** A person is always believed. A processor's callback is, unless its protocol asks for more than the token. */
  protected believes(_answer: RemoteAnswer): boolean {
    return true;
  }

  protected report(
    outcome: 'attested' | 'notified',
    verified: string,
    counts: RemoteReport['counts'] = {},
  ): RemoteReport {
    return { outcome, method: this.method, verified, counts, ...(outcome === 'attested' && { by: this.name }) };
  }

  protected attested({ by }: RemoteAnswer): RemoteReport {
    if (by) return { ...this.report('attested', 'A person said that it is done'), by };
    return this.report('attested', 'It called back, with the token for this request, to say that it is done');
  }

  protected refusal(): Problem {
    const message = `${this.name} refused to erase. Take it up with them, then retry to ask again, or waive it with their reason.`;
    return { code: 'processor_refused', store: this.name, message };
  }

  private overdue(due: Date, note: string): Problem {
    const message = `${this.name} has not confirmed the erasure, which was due at ${due.toISOString()}. ${note} Chase it, then retry to wait again, attest that it is done, or waive it.`;
    return { code: 'processor_overdue', store: this.name, message };
  }

  /** Its own time, cut short by the legal deadline, so that a person hears while they can still extend that. */
  private dueAt(since: Date, deadline: Date): Date {
    const own = addDuration(since, this.within);
    return deadline > since && deadline < own ? deadline : own;
  }
}
