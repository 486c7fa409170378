import { defineSignal } from '@temporalio/workflow';
import type { JobRef } from '../contract.js';

export const BACKUP_PASS_WORKFLOW = 'backupPass';

/** One for each store, which is what keeps two workers from rewriting a file at once. */
export const backupPassId = (taskQueue: string, store: string): string => `${taskQueue}-backup-pass-${store}`;

export const joinPassSignal = defineSignal<[JobRef]>('joinPass');

export interface BackupPassInput {
  store: string;
  /** Those that came while the pass before was under way. */
  waiting?: JobRef[];
}

export interface BackupActivities {
  /** How long the store waits for more requests, in milliseconds. */
  backupGatherTime(store: string): Promise<number>;
  /** Goes through the backups for these requests, then wakes each to take its outcome from its vault. */
  passOverBackups(store: string, jobs: JobRef[]): Promise<void>;
}
