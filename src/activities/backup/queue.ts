import type { Client } from '@temporalio/client';
import type { JobRef } from '../../workflows/contract.js';

export async function queueBackupPass(
  _client: Client,
  _taskQueue: string,
  _store: string,
  _job: JobRef,
): Promise<void> {}
