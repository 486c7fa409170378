import { ApplicationFailure, proxyActivities } from '@temporalio/workflow';
import type { ReplayActivities, ReplayInput, ReplaySummary } from './contract.js';

const activities = proxyActivities<ReplayActivities>({
  summary: 'Look for whoever came back, and erase them again',
  startToCloseTimeout: '1 day',
  heartbeatTimeout: '1 minute',
  // The Schedule's next run is the later retry.
  retry: { initialInterval: '10s', maximumAttempts: 3 },
});

/** What the Schedule of `efface replay --every` starts. It fails when the stores are not clean, so that it is noticed. */
export async function scheduledReplay(input: ReplayInput = {}): Promise<ReplaySummary> {
  const summary = await activities.replayTombstones(input);
  if (summary.clean) return summary;
  throw ApplicationFailure.nonRetryable('The stores are not clean. See: efface replay --check', 'NotClean', summary);
}
