import { createHash } from 'node:crypto';
import { type Client, WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import type { Ledger } from '../ledger/ledger.js';
import { DELIVERY_WORKFLOW, type Parcel } from '../workflows/webhooks/contract.js';

/** What it takes to start a delivery, in the API and in a worker. */
export interface Courier {
  ledger: Ledger;
  client: Client;
  taskQueue: string;
}

/** The same for a repeat, so that receivers can drop one. */
export function messageId(...parts: string[]): string {
  return `msg_${createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32)}`;
}

export const deliveryWorkflowId = (message: string): string => `webhook-${message}`;

export async function dispatch(
  { client, taskQueue }: Courier,
  message: string,
  parcel: Parcel,
  summary: string,
): Promise<void> {
  try {
    await client.workflow.start(DELIVERY_WORKFLOW, {
      taskQueue,
      args: [parcel],
      staticSummary: summary,
      workflowId: deliveryWorkflowId(message),
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
    });
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
  }
}
