import type { Dependencies } from '../dependencies.js';

export function rightsActivities(_dependencies: Dependencies): object {
  return {};
}
