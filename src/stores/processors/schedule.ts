import { z } from 'zod';
import { durationMs } from '../../duration.js';
import { BlockedError, PassingError } from '../../errors.js';
import type { RemoteReport } from '../remote.js';
import type { Attempt, Result } from './processor.js';

/** When to remind and when to ask again. Every wait is in the request's history, so a round has only tens of them. */

const MOST_WAITS = 30;
const SOONEST_MS = 1000;

const shareOf = ({ since, due }: Attempt<unknown>): number => (due.getTime() - since.getTime()) / MOST_WAITS;

/** The gaps start at `every` and double, until they are a thirtieth of the round. */
export function nextPoll(attempt: Attempt<unknown>, every: string, notBeforeMs = 0): Date {
  const now = attempt.task.now.getTime();
  const grown = Math.min(now - attempt.since.getTime(), shareOf(attempt));
  return new Date(now + Math.max(durationMs(every), grown, notBeforeMs, SOONEST_MS));
}

export const noticesSchema = z.strictObject({
  sent: z.number().default(0),
  round: z.number().optional(),
  remindAt: z.string().optional(),
});

export type Notices = { sent: number; round?: number; remindAt?: string };

export interface Reminding {
  every: string;
  note: string;
  /** `earlier` is how many were sent before this one. A report ends the wait. */
  tell(earlier: number): Promise<RemoteReport | undefined>;
}

/** Tells once in each round, and then reminds. */
export async function tellAndRemind(attempt: Attempt<Notices>, { every, note, tell }: Reminding): Promise<Result> {
  const { task, progress, round, due } = attempt;
  const told = progress.round === round;
  const remindAt = new Date(progress.remindAt ?? task.now);
  if (told && (task.now < remindAt || task.now >= due)) return { until: remindAt, note };

  let gap = Math.max(durationMs(every), shareOf(attempt), SOONEST_MS);
  let trouble = '';
  try {
    const report = await tell(progress.sent);
    if (report) return { report };
    progress.sent += 1;
    progress.round = round;
  } catch (error) {
    // It has the request already, and retrying a mere reminder would keep us from hearing its answer.
    if (!told || !(error instanceof PassingError || isRepeatRejected(error))) throw error;
    gap = Math.max(gap, (error instanceof PassingError && error.retryAfterMs) || 0);
    trouble = ' The last reminder did not get through.';
  }
  const until = new Date(task.now.getTime() + gap);
  progress.remindAt = until.toISOString();
  return { until, note: note + trouble };
}

function isRepeatRejected(error: unknown): boolean {
  return error instanceof BlockedError && error.problems[0]?.code === 'processor_rejected';
}
