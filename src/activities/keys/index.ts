import type { Dependencies } from '../dependencies.js';

export function keysActivities(_dependencies: Dependencies): object {
  return {};
}
