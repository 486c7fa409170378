import {
  CancellationScope,
  condition,
  continueAsNew,
  defineSignal,
  executeChild,
  proxyActivities,
  setHandler,
  sleep,
  uuid4,
  workflowInfo,
} from '@temporalio/workflow';
import {
  type ConsentAnswer,
  type ConsentInput,
  RETRY_SIGNAL,
  type RetentionInput,
  type RightsActivities,
  retentionWorkflowId,
} from './contract.js';

const step = (summary: string): RightsActivities =>
  proxyActivities<RightsActivities>({
    summary,
    startToCloseTimeout: '7 days',
    heartbeatTimeout: '30 seconds',
    retry: { maximumInterval: '1 minute' },
  });

/** Builds a person's ZIP, and destroys it when its time is up or the workflow is cancelled. */
export async function dataExport({ id, expiresAt }: { id: string; expiresAt: string }): Promise<void> {
  try {
    if (await step('Build the ZIP').buildExport(id))
      await sleep(Math.max(1, Date.parse(expiresAt) - Date.now()), { summary: 'Until the link expires' });
  } finally {
    await CancellationScope.nonCancellable(() => step("Destroy the export's key").expireExport(id));
  }
}

/** Half a correction is worse than none, so it cannot be cancelled. */
export function rectification({ id }: { id: string }): Promise<object> {
  return CancellationScope.nonCancellable(async () => {
    const result = await step('Write the new values, and read them back').rectify(id);
    await step('Forget the values').destroyScope(id);
    return result;
  });
}

export function consent(input: ConsentInput): Promise<ConsentAnswer> {
  return step('Answer for one consent').answerConsent(workflowInfo().workflowId, input);
}

export async function retentionRun(input: RetentionInput): Promise<string> {
  let retried = false;
  setHandler(defineSignal(RETRY_SIGNAL), () => {
    retried = true;
  });
  const progress = await step('Find, archive and erase what is due').advanceRetention(input);
  if ('state' in progress) {
    await step('Forget what was selected').destroyScope(input.id);
    return progress.state;
  }
  await condition(() => retried, progress.waitMs, { summary: 'Until it can go on' });
  return continueAsNew<typeof retentionRun>(input);
}

/** What a rule's Schedule starts. */
export async function scheduledRetention({ rule }: { rule: string }): Promise<string> {
  try {
    return await executeChild(retentionRun, {
      workflowId: retentionWorkflowId(workflowInfo().taskQueue, rule),
      args: [{ id: `retention-${uuid4()}`, rule, by: 'schedule', scheduled: true }],
      parentClosePolicy: 'ABANDON',
    });
  } catch (error) {
    if (error instanceof Error && error.name === 'WorkflowExecutionAlreadyStartedError') return 'skipped';
    throw error;
  }
}
