import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import { BlockedError, PassingError, problemsOf, UsageError } from '../errors.js';
import { log, traceOf } from '../log.js';
import { traced } from '../telemetry/traces.js';
import { PASSING_FAULT, type Pause, type StepResult } from '../workflows/contract.js';

const HEARTBEAT_MS = 2000;
const MOST_PROBLEMS = 50;

/** Thrown between batches, to leave an activity until a hold is released or the window opens. */
export class Paused extends Error {
  constructor(readonly pause: Pause) {
    super('Paused');
  }
}

/** Wraps every activity: it heartbeats, and lets an error out as a code and object names only. */
export async function guarded<Result>(work: () => Promise<Result>): Promise<Result> {
  const context = Context.current();
  const { activityType, workflowExecution, isLocal } = context.info;
  const beating = isLocal ? undefined : setInterval(() => context.heartbeat(), HEARTBEAT_MS);
  try {
    return await traced(activityType, workflowExecution?.workflowId ?? '', work);
  } catch (error) {
    if (context.cancellationSignal.aborted) throw new CancelledFailure('Stopped between batches');
    if (!(error instanceof PassingError || error instanceof BlockedError))
      log.error(traceOf(error), 'An activity met an unexpected error');
    const problems = problemsOf(error).slice(0, MOST_PROBLEMS);
    const waitMs = error instanceof PassingError ? error.retryAfterMs : undefined;
    const message = problems.map(({ code, message }) => `${code}: ${message}`).join('\n');
    throw ApplicationFailure.create({
      type: PASSING_FAULT,
      message,
      details: [problems, waitMs ?? null],
      nextRetryDelay: waitMs,
    });
  } finally {
    clearInterval(beating);
  }
}

/** For an activity that a workflow runs as a step: a block or a pause is its result, not a failure to retry. */
export function asStep<Done>(work: () => Promise<Done>): Promise<StepResult<Done>> {
  return guarded(async (): Promise<StepResult<Done>> => {
    try {
      return { done: await work() };
    } catch (error) {
      if (error instanceof Paused) return { paused: error.pause };
      // A fault in our own code will not pass by itself either.
      const isBug = (error instanceof TypeError || error instanceof RangeError) && !error.cause;
      if (isBug) log.error(traceOf(error), 'An activity met a fault in Efface');
      if (!(isBug || error instanceof BlockedError || error instanceof UsageError)) throw error;
      return { blocked: problemsOf(error).slice(0, MOST_PROBLEMS) };
    }
  });
}
