import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import type { ErasureClient } from '../client.js';

/** Starts a workflow, unless one of that id has ever been started. */
export async function startOnce(
  { temporal, taskQueue }: ErasureClient,
  type: string,
  workflowId: string,
  input: object,
  staticSummary: string,
): Promise<void> {
  try {
    const workflowIdReusePolicy = 'REJECT_DUPLICATE';
    await temporal.workflow.start(type, { workflowId, taskQueue, args: [input], workflowIdReusePolicy, staticSummary });
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
  }
}
