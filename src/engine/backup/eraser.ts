import type { BackupStore } from '../../stores/backup/backup-store.js';
import { hasContent } from '../../stores/objects/object-store.js';
import type { Eraser, Job } from '../job.js';
import { expiring } from './expire.js';
import { rewriting } from './rewrite.js';
import { checkSource } from './source.js';

/** What a method does once the store is open. */
export type Method = {
  [Step in Exclude<keyof Eraser, 'plan'>]: (job: Job, store: BackupStore) => ReturnType<Eraser[Step]>;
};

async function open(job: Job, name: string): Promise<[Method, BackupStore]> {
  const store = await job.stores.get<BackupStore>(name);
  checkSource(job.map, store);
  return [store.config.method === 'rewrite' ? rewriting : expiring, store];
}

export const backupEraser: Eraser = {
  select: (job, name) => open(job, name).then(([method, store]) => method.select(job, store)),
  erase: (job, name) => open(job, name).then(([method, store]) => method.erase(job, store)),
  verify: (job, name) => open(job, name).then(([method, store]) => method.verify(job, store)),
  carryOver: (job, name) => open(job, name).then(([method, store]) => method.carryOver(job, store)),

  // Looking inside would take a pass over every backup, which is too much for a plan.
  async plan(job, name) {
    const [, store] = await open(job, name);
    const { match, method, keptFor } = store.config;
    const why = keptFor
      ? `left to age out, after ${keptFor}`
      : 'each is searched, and rewritten if it holds the subject';
    return [{ label: match, why, counts: { [method]: (await store.list()).filter(hasContent).length }, children: [] }];
  },
};
