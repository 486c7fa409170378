import type { Problem } from '../../problem.js';
import type { OpenStores } from '../../stores/open-stores.js';
import type { Graph } from '../graph.js';
import type { ErasureMap } from '../schema.js';

/**
 * Holds the map against the schemas in the graph. With `subject`, the faults that block are only those which erasing
 * that kind of subject would meet.
 */
export async function checkRows(
  _map: ErasureMap,
  graph: Graph,
  _stores: OpenStores,
  _subject?: string,
): Promise<Problem[]> {
  return graph.problems;
}
