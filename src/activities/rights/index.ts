import type { Dependencies } from '../dependencies.js';
import type { RequestJob } from '../open-job.js';

export function rightsActivities(_dependencies: Dependencies): object {
  return {};
}

/** Runs before an erasure's first certificate is signed. It may be repeated. */
export async function afterErasure(_dependencies: Dependencies, _job: RequestJob): Promise<void> {}

/** Runs when a worker that stays up starts. */
export async function syncSchedules(_dependencies: Dependencies): Promise<void> {}
