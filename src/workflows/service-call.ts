import {
  ActivityFailure,
  ChildWorkflowCancellationType,
  isCancellation,
  scheduleActivity,
  startChild,
  uuid4,
  workflowInfo,
} from '@temporalio/workflow';
import type { Json } from '../problem.js';
import type { Call, Visit } from '../stops.js';
import type { Course } from './course.js';
import { ledgerStep } from './ledger-step.js';
import { block, unless } from './step.js';

type Reply = { returned: Json } | { refused: true };

/**
 * Runs one activity of another team's. Its input is sealed to their key, and their errors may quote a row, so both
 * stay in this workflow's history, which the request then deletes.
 */
export async function serviceCall(scope: string, store: string, { taskQueue, activity }: Call): Promise<Reply> {
  const input = await ledgerStep('Take the input from the vault').callInput(scope, store);
  try {
    const options = { taskQueue, startToCloseTimeout: '1 hour', retry: { maximumInterval: '1 minute' } } as const;
    return { returned: (await scheduleActivity<Json | undefined>(activity, [input], options)) ?? null };
  } catch (error) {
    if (error instanceof ActivityFailure && !isCancellation(error)) return { refused: true };
    throw error;
  }
}

/** Undefined when it refused or was waived. The store then starts over, with the map as it is by then. */
export async function callService(course: Course, store: string, call: Call): Promise<Visit['answer']> {
  const abandoned = (): boolean => course.isWaived(store);
  course.setStore(store, {
    state: 'waiting',
    note: `Waiting for a worker on ${call.taskQueue} to answer ${call.activity}`,
  });
  const workflowId = `${workflowInfo().workflowId}-${store}-${uuid4().slice(0, 8)}`;
  let runId: string | undefined;
  const reply = await unless(abandoned, async () => {
    const child = await startChild(serviceCall, {
      workflowId,
      args: [course.job().scope, store, call],
      staticSummary: `Ask ${store} to ${call.activity}`,
      cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
    });
    runId = child.firstExecutionRunId;
    return child.result();
  });
  if (runId) await ledgerStep(`Delete the history of the call to ${store}`).deleteHistory(workflowId, runId);
  if (reply && 'returned' in reply) return { status: 'returned', detail: reply.returned };
  const message = `${store} refused to ${call.activity}. Ask its team why, then retry, or waive it.`;
  if (reply) await block(course, { store, abandoned }, [{ code: 'service_refused', message }]);
  return undefined;
}
