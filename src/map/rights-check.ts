import type { Fault } from './faults.js';
import type { ErasureMap } from './schema.js';

export function rightsFaults(_map: ErasureMap): Fault[] {
  return [];
}
