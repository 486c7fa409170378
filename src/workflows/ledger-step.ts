import { proxyLocalActivities } from '@temporalio/workflow';
import type { ErasureActivities } from './contract.js';

type LedgerActivities = Pick<
  ErasureActivities,
  'receive' | 'deleteHistory' | 'recordStatus' | 'destroyKey' | 'callInput'
>;

/** Short steps on our own records run as local activities, which halves the cost of a request to Temporal. */
export function ledgerStep(summary: string): LedgerActivities {
  return proxyLocalActivities<LedgerActivities>({
    summary,
    startToCloseTimeout: '1 minute',
    retry: { initialInterval: '500ms', maximumInterval: '1 minute' },
    localRetryThreshold: '2s',
  });
}
