import { proxyActivities } from '@temporalio/workflow';
import type { ErasureActivities } from './contract.js';

const activities = proxyActivities<ErasureActivities>({
  summary: 'Close the requests whose workflows were terminated',
  startToCloseTimeout: '50 minutes',
  heartbeatTimeout: '1 minute',
  retry: { maximumAttempts: 3 },
});

/** A terminated workflow runs no more code, so a Schedule clears up after it. Gives how many there were. */
export function tidyTerminated(): Promise<number> {
  return activities.tidyTerminated();
}
