import { proxyActivities, proxyLocalActivities } from '@temporalio/workflow';
import type { ErasureActivities } from './contract.js';

const RETRY = { initialInterval: '500ms', maximumInterval: '1 minute' } as const;

/**
 * Short steps on our own records run as local activities, which halves the cost of a request to Temporal. They run
 * before their workflow task is stored, so they must be harmless if that task is lost and goes another way next time.
 */
export function ledgerStep(
  summary: string,
): Pick<ErasureActivities, 'receive' | 'deleteHistory' | 'recordStatus' | 'callInput'> {
  return proxyLocalActivities<ErasureActivities>({
    summary,
    startToCloseTimeout: '1 minute',
    retry: RETRY,
    localRetryThreshold: '2s',
  });
}

/** For what may happen only once the decision behind it is safe in history. */
export function committedLedgerStep(summary: string): Pick<ErasureActivities, 'recordStatus' | 'destroyKey'> {
  return proxyActivities<ErasureActivities>({ summary, startToCloseTimeout: '20s', retry: RETRY });
}
