import { condition, continueAsNew, proxyActivities, setCurrentDetails, setHandler } from '@temporalio/workflow';
import { countOf } from '../../count-of.js';
import { type BackupActivities, type BackupPassInput, joinPassSignal } from './contract.js';

const MOST_PER_PASS = 500;
/** Requests that keep coming put a pass off by this many gathering times at most. */
const MOST_GATHERINGS = 12;
/** Any more ask again by themselves. */
const MOST_WAITING = 3000;

const activities = (summary: string): BackupActivities =>
  proxyActivities<BackupActivities>({
    summary,
    startToCloseTimeout: '30 days',
    heartbeatTimeout: '1 minute',
    retry: { maximumInterval: '1 minute' },
  });

/** Gathers the requests that are due at one backup store, and takes them all through its backups together. */
export async function backupPass({ store, waiting: earlier = [] }: BackupPassInput): Promise<void> {
  const waiting = new Map(earlier.map((job) => [job.scope, job]));
  setHandler(joinPassSignal, (job) => {
    if (waiting.size < MOST_WAITING) waiting.set(job.scope, job);
  });

  const gatherMs = await activities('Read how long to gather').backupGatherTime(store);
  for (let round = 0, seen = -1; gatherMs > 0 && round < MOST_GATHERINGS && seen < waiting.size; round++) {
    seen = waiting.size;
    if (await condition(() => waiting.size >= MOST_PER_PASS, gatherMs, { summary: 'Wait for more requests to join' }))
      break;
  }

  const jobs = [...waiting.values()].slice(0, MOST_PER_PASS);
  for (const { scope } of jobs) waiting.delete(scope);
  setCurrentDetails(`Rewriting the backups in ${store} for ${countOf(jobs.length, 'request')}.`);
  await activities(`Rewrite the backups in ${store}`).passOverBackups(store, jobs);
  if (waiting.size > 0) await continueAsNew<typeof backupPass>({ store, waiting: [...waiting.values()] });
}
