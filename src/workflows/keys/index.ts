import { proxyActivities } from '@temporalio/workflow';
import type { KeysActivities, RotationResult } from './contract.js';

const activities = proxyActivities<KeysActivities>({
  summary: 'Replace the wrapping key, and wrap every key anew',
  startToCloseTimeout: '1 day',
  heartbeatTimeout: '1 minute',
  retry: { initialInterval: '10s', maximumInterval: '1 hour' },
});

/** What the Schedule of `efface keys rotate --every` starts. */
export function keyRotation(): Promise<RotationResult> {
  return activities.rotateKeys();
}
