import {
  ApplicationFailure,
  allHandlersFinished,
  CancellationScope,
  CancelledFailure,
  condition,
  continueAsNew,
  ParentClosePolicy,
  patched,
  startChild,
  workflowInfo,
} from '@temporalio/workflow';
import { addDuration, DAY_MS } from '../duration.js';
import { carryOut, certify } from './carry-out.js';
import type { Receipt, Resolution } from './contract.js';
import { Course, type Decided } from './course.js';
import { listen } from './decisions.js';
import { erasureFollowUp } from './follow-up.js';
import { committedLedgerStep, ledgerStep } from './ledger-step.js';
import { type ErasureInput, followUpId, isClosed, type Status } from './messages.js';
import { step, waitUnless } from './step.js';

/** What the first run hands to the second: everything but the identifiers. */
interface Received extends Receipt {
  decided: Decided;
  firstRunId: string;
}

/** One request, from its receipt to its certificate. */
export async function erasure(input: ErasureInput | { received: Received }): Promise<Status> {
  const { continuedFromExecutionRunId } = workflowInfo();
  // Only our own first run can hand over a received request. A caller's input never skips the first steps.
  if (!continuedFromExecutionRunId || !('received' in input)) return receive(input as ErasureInput);
  const { status, decided, sequence, grace, conflict, firstRunId } = input.received;
  const course = new Course(status, decided, sequence);
  const root = CancellationScope.current();
  listen(course);
  // A cancel is a decision like any other: it may be refused, and it never cuts a step short by itself.
  await CancellationScope.nonCancellable(async () => {
    await ledgerStep('Delete the first run, which held the identifiers').deleteHistory(status.id, firstRunId);
    if (conflict)
      throw ApplicationFailure.nonRetryable(
        'This id was used before, for someone else. Send the request with a new one.',
        'IdConflict',
      );
    if (isClosed(status.state)) return;
    await Promise.race([course.publishChanges(), live(course, grace).then(() => course.flushed())]);
  });
  if (root.consideredCancelled && course.base.state === 'cancelled')
    throw new CancelledFailure('The request was cancelled.');
  return course.status();
}

/** Moves the identifiers into the vault, and starts again without them. Decisions taken meanwhile go along. */
async function receive(input: ErasureInput): Promise<never> {
  const { workflowId: id, runId: firstRunId, startTime } = workflowInfo();
  const requestedBy = typeof input?.requestedBy === 'string' ? input.requestedBy : undefined;
  const course = new Course({
    id,
    state: 'received',
    problems: [],
    subject: 'unknown',
    requestedBy,
    cancellable: true,
    stores: {},
    version: 0,
  });
  listen(course);
  return CancellationScope.nonCancellable(async () => {
    const receipt = await ledgerStep('Move the identifiers into the vault').receive(id, input, startTime.toISOString());
    await condition(allHandlersFinished);
    const { approvedBy, version } = course.base;
    const status = isClosed(receipt.status.state) ? receipt.status : { ...receipt.status, approvedBy, version };
    return continueAsNew<typeof erasure>({ received: { ...receipt, status, decided: course.decided, firstRunId } });
  });
}

async function live(course: Course, askedGrace?: string): Promise<void> {
  const cancelled = (): boolean => course.decided.cancelled === true;
  const unwaivable = { waivable: false, abandoned: cancelled };
  const resolution = await step(course, { summary: 'Find the subject', short: true, ...unwaivable }, (activities) =>
    activities.resolve(course.job()),
  );
  if (!resolution || cancelled()) return close(course, 'cancelled');
  if (resolution.duplicateOf) return close(course, 'duplicate', { duplicateOf: resolution.duplicateOf });

  if (resolution.needsApproval && !course.base.approvedBy) {
    course.enter('awaiting_approval');
    await condition(() => course.base.approvedBy !== undefined || cancelled());
  }
  const graceEnd = graceEndOf(course, resolution, askedGrace);
  const hasGrace = graceEnd() > Date.now() && !course.decided.expedited && !cancelled();
  const hides = hasGrace && resolution.softDeletes;
  if (hides)
    await step(course, { summary: 'Soft delete, saving the previous values', ...unwaivable }, (activities) =>
      activities.softDelete(course.job()),
    );
  if (hasGrace) await waitOutGrace(course, graceEnd);

  const findings = cancelled() ? undefined : await carryOut(course);
  if (!findings) {
    if (hides)
      await step(course, { summary: 'Undo the soft delete', waivable: false }, (activities) =>
        activities.undoSoftDelete(course.job()),
      );
    return close(course, 'cancelled');
  }
  const rechecks = resolution.recheck.map((after) => addDuration(Date.now(), after).toISOString());
  if (course.decided.waivers.length > 0) await recordDecisions(course);
  const followUpAt = await certify(course, findings, rechecks);
  course.enter('completed');
  if (followUpAt) await startFollowUp(course, rechecks);
}

/** The grace shrinks to leave a day for the work, and another for the window to open, before the deadline. */
function graceEndOf(course: Course, { grace, hasWindow }: Resolution, asked = grace): () => number {
  const wanted = addDuration(Date.now(), asked).getTime();
  return () => Math.min(wanted, Date.parse(course.base.deadline ?? '') - (hasWindow ? 2 : 1) * DAY_MS);
}

async function waitOutGrace(course: Course, graceEnd: () => number): Promise<void> {
  const cutShort = (): boolean => course.decided.cancelled === true || course.decided.expedited === true;
  // An extension may give back grace that the first deadline took.
  for (let end = 0; end !== graceEnd() && !cutShort(); ) {
    end = graceEnd();
    course.enter('grace', { graceEndsAt: new Date(end).toISOString() });
    await waitUnless(
      () => cutShort() || graceEnd() !== end,
      end - Date.now(),
      'Grace period: the request can still be cancelled',
    );
  }
}

async function close(course: Course, state: 'cancelled' | 'duplicate', changes: Partial<Status> = {}): Promise<void> {
  course.base.cancellable = false;
  if (course.decided.cancelled) await recordDecisions(course);
  await committedLedgerStep('Destroy the key').destroyKey(course.job());
  course.enter(state, { ...changes, graceEndsAt: undefined });
}

/** Before the key goes: recording a decision takes the subject's identifiers out of it, and needs to know them. */
async function recordDecisions(course: Course): Promise<void> {
  if (patched('record-decisions-before-forgetting')) await course.flushed();
}

async function startFollowUp(course: Course, rechecks: string[]): Promise<void> {
  await course.flushed();
  await startChild(erasureFollowUp, {
    workflowId: followUpId(course.base.id),
    args: [{ status: course.status(), sequence: course.sequence, rechecks, waivers: course.decided.waivers }],
    parentClosePolicy: ParentClosePolicy.ABANDON,
    staticSummary: 'Follows up on what has a later date, and revises the certificate',
  });
}
