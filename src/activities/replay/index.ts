import type { Dependencies } from '../dependencies.js';

export function replayActivities(_dependencies: Dependencies): object {
  return {};
}
