import {
  ActivityCancellationType,
  ActivityFailure,
  ApplicationFailure,
  CancellationScope,
  condition,
  isCancellation,
  proxyActivities,
  proxyLocalActivities,
  TemporalFailure,
} from '@temporalio/workflow';
import { DAY_MS } from '../duration.js';
import type { Problem } from '../problem.js';
import { type ErasureActivities, PASSING_FAULT, type Pause, type StepResult } from './contract.js';
import type { Course } from './course.js';

export interface StepOptions {
  /** What the Web UI's timeline shows. */
  summary: string;
  /** The store that it works on, if only one. */
  store?: string;
  waivable?: boolean;
  /** It usually takes milliseconds, so its first try is a local activity. */
  short?: boolean;
  /** Once this is true the step is no longer wanted. */
  abandoned?: () => boolean;
}

/**
 * Runs one activity to its end, through whatever comes: it retries a passing fault, waits for a person when blocked,
 * and waits out a hold or the window. Undefined when it was abandoned.
 */
export async function step<Done>(
  course: Course,
  options: StepOptions,
  call: (activities: ErasureActivities, repeated: boolean) => Promise<StepResult<Done>>,
): Promise<Done | undefined> {
  const { summary, store: line = '', waivable = true, abandoned = () => false } = options;
  let patient = false;
  try {
    for (let turn = 0; !abandoned(); turn++) {
      const decisions = newsCount(course, line);
      const releases = course.holdsReleased;
      const activities = options.short && !patient ? firstTryLocally(summary) : activitiesFor(summary, patient);
      // A decision or an answer ends the back-off of a failing step.
      const interrupted = (): boolean => abandoned() || (patient && newsCount(course, line) > decisions);
      let result: StepResult<Done> | undefined;
      if (!patient) course.running++;
      try {
        result = await unless(interrupted, () => call(activities, turn > 0));
      } catch (error) {
        if (!(error instanceof TemporalFailure)) throw error;
        const { problems, waitMs } = faultOf(error, options.store);
        course.troubles.set(line, { kind: 'retrying', problems, waivable });
        if (!patient) course.running--;
        patient = true;
        await waitUnless(abandoned, waitMs, 'Wait before trying again');
        continue;
      }
      if (!patient) course.running--;
      if (!result) continue;
      if ('done' in result) return result.done;
      patient = false;
      if ('blocked' in result) await block(course, options, result.blocked);
      else await waitOut(course, line, result.paused, turn, () => abandoned() || course.holdsReleased !== releases);
    }
    return undefined;
  } finally {
    course.troubles.delete(line);
  }
}

function newsCount({ decided, answers }: Course, store: string): number {
  return decided.retries + decided.waivers.length + answers.filter((answer) => answer.store === store).length;
}

/** Waits for a person to retry or waive, or for the store itself to answer. */
export async function block(course: Course, options: Omit<StepOptions, 'summary'>, problems: Problem[]): Promise<void> {
  const { store, waivable = true, abandoned } = options;
  const line = store ?? '';
  const answers = (): number => course.answers.filter((answer) => answer.store === store).length;
  const before = answers();
  course.troubles.set(line, {
    kind: 'blocked',
    problems: problems.map((problem) => ({ store, ...problem })),
    waivable,
  });
  await condition(() => !course.troubles.has(line) || answers() > before || abandoned?.() === true);
  course.troubles.delete(line);
}

async function waitOut(course: Course, line: string, pause: Pause, turn: number, woken: () => boolean): Promise<void> {
  course.troubles.set(line, { kind: 'paused', pause });
  if (pause.reason === 'scheduled') {
    await waitUnless(
      () => woken() || course.job().urgent,
      Date.parse(pause.until) - Date.now(),
      'Wait for the nightly window',
    );
  } else {
    // A release sends a signal. Looking again, ever more rarely, covers one that crossed with the pause or was lost.
    await waitUnless(woken, Math.min(5000 * 4 ** turn, 7 * DAY_MS), 'Wait for the legal hold to be released');
  }
  course.troubles.delete(line);
}

export async function waitUnless(over: () => boolean, milliseconds: number, summary: string): Promise<void> {
  if (!over()) await condition(over, Math.max(milliseconds, 1), { summary });
}

/** Runs the work, and cancels it as soon as it is not wanted. */
export async function unless<Result>(
  unwanted: () => boolean,
  work: () => Promise<Result>,
): Promise<Result | undefined> {
  const scope = new CancellationScope();
  let settled = false;
  const working = scope.run(work).finally(() => {
    settled = true;
  });
  void condition(() => settled || unwanted()).then(() => settled || scope.cancel());
  try {
    return await working;
  } catch (error) {
    if (isCancellation(error)) return undefined;
    throw error;
  }
}

/** A first try comes back when it fails, so that the status can show why. After that Temporal retries for ever. */
function activitiesFor(summary: string, patient: boolean): ErasureActivities {
  return proxyActivities<ErasureActivities>({
    summary: patient ? `${summary} (retrying)` : summary,
    startToCloseTimeout: '30 days',
    heartbeatTimeout: '20s',
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    retry: patient ? { initialInterval: '1s', maximumInterval: '1 minute' } : { maximumAttempts: 1 },
  });
}

function firstTryLocally(summary: string): ErasureActivities {
  return proxyLocalActivities<ErasureActivities>({
    summary,
    startToCloseTimeout: '5s',
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    retry: { maximumAttempts: 1 },
  });
}

function faultOf(failure: TemporalFailure, store?: string): { problems: Problem[]; waitMs: number } {
  // A local activity's failure comes unwrapped.
  const cause = failure instanceof ActivityFailure ? failure.cause : failure;
  const passing = cause instanceof ApplicationFailure && cause.type === PASSING_FAULT;
  const lost = {
    code: 'step_cut_short',
    message: 'A step timed out, or its worker stopped. It is being tried again.',
  };
  const [problems, waitMs] = (passing ? cause.details : [[lost], 1]) as [Problem[], number | null];
  return { problems: problems.map((problem) => ({ store, ...problem })), waitMs: waitMs ?? 250 };
}
