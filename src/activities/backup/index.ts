import { WorkflowNotFoundError } from '@temporalio/client';
import { durationMs } from '../../duration.js';
import { Logbook } from '../../engine/backup/logbook.js';
import type { Job } from '../../engine/job.js';
import type { Site } from '../../engine/site.js';
import { BlockedError } from '../../errors.js';
import { VaultClosedError } from '../../ledger/vault.js';
import type { BackupStore } from '../../stores/backup/backup-store.js';
import type { BackupConfig } from '../../stores/backup/kinds.js';
import type { BackupActivities } from '../../workflows/backup/contract.js';
import type { JobRef } from '../../workflows/contract.js';
import { storeAnsweredSignal } from '../../workflows/messages.js';
import type { Dependencies } from '../dependencies.js';
import { guarded } from '../guard.js';
import { openRequestJob } from '../open-job.js';

function rewritingConfig({ map }: Site, store: string): BackupConfig | undefined {
  const entry = map.stores[store];
  const config = entry?.family === 'backup' ? (entry.config as BackupConfig) : undefined;
  return config?.method === 'rewrite' ? config : undefined;
}

export function backupActivities(dependencies: Dependencies): BackupActivities {
  const { site, client } = dependencies;

  async function pass(current: Site, store: string, refs: JobRef[]): Promise<void> {
    if (!rewritingConfig(current, store)) return;
    const jobs: Job[] = [];
    for (const ref of refs) {
      try {
        const job = await openRequestJob(dependencies, current, ref);
        // A request that asks again during a long pass has its outcome by now.
        if (!(await new Logbook(job, store).get('outcome'))) jobs.push(job);
      } catch (error) {
        // It has been waived and certified since it asked.
        if (!(error instanceof VaultClosedError)) throw error;
      }
    }
    const { runPass } = await import('../../engine/backup/pass.js');
    await runPass(jobs, await current.stores.get<BackupStore>(store));
  }

  async function wake(store: string, { workflowId }: JobRef): Promise<void> {
    try {
      await client.workflow.getHandle(workflowId).signal(storeAnsweredSignal, { store });
    } catch (error) {
      if (!(error instanceof WorkflowNotFoundError)) throw error;
    }
  }

  return {
    backupGatherTime: (store) => guarded(async () => durationMs(rewritingConfig(site.latest, store)?.gather ?? '0')),

    passOverBackups: (store, refs) =>
      guarded(async () => {
        await site
          .use((current) => pass(current, store, refs))
          .catch((error: unknown) => {
            // A fault of the map is met by each request as it wakes, and blocks it where a person can see.
            if (!(error instanceof BlockedError)) throw error;
          });
        for (const ref of refs) await wake(store, ref);
      }),
  };
}
