import { proxyActivities } from '@temporalio/workflow';

const { nothing } = proxyActivities({ startToCloseTimeout: '1 minute' });

export async function fiveEmptyActivities() {
  for (let count = 0; count < 5; count++) await nothing();
}
