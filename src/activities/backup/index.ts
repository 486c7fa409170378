import type { Dependencies } from '../dependencies.js';

export function backupActivities(_dependencies: Dependencies): object {
  return {};
}
