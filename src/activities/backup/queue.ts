import type { Client } from '@temporalio/client';
import {
  BACKUP_PASS_WORKFLOW,
  type BackupPassInput,
  backupPassId,
  joinPassSignal,
} from '../../workflows/backup/contract.js';
import type { JobRef } from '../../workflows/contract.js';

/** Puts a request in the store's next pass, and starts the workflow for it if none is running. */
export async function queueBackupPass(client: Client, taskQueue: string, store: string, job: JobRef): Promise<void> {
  await client.workflow.signalWithStart(BACKUP_PASS_WORKFLOW, {
    workflowId: backupPassId(taskQueue, store),
    taskQueue,
    args: [{ store } satisfies BackupPassInput],
    signal: joinPassSignal,
    signalArgs: [job],
    staticSummary: `Rewrite the backups in ${store}`,
  });
}
