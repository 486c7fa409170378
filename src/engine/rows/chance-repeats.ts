import type { Graph } from '../../map/graph.js';
import type { Job } from '../job.js';
import type { ChunkEntry } from '../selection.js';
import { keyText } from './identity.js';
import { readBack } from './read-back.js';
import { randomColumns } from './replaced.js';
import { without } from './targets.js';
import { workIn } from './work.js';

/**
 * In a narrow column, `random` now and then draws the old value. Such rows get a chunk of their own, which takes the
 * place of the whole in `remaining`: were all drawn again, there would always be some.
 */
export async function setChanceRepeatsApart(
  job: Job,
  graph: Graph,
  stores: string[],
  remaining: Map<ChunkEntry, number>,
): Promise<void> {
  for (const work of remaining.size > 0 ? stores.flatMap((store) => workIn(job, graph, store)) : []) {
    const { entry, set = {} } = work;
    if (!remaining.has(entry) || work.unlinks || randomColumns(set).length === 0) continue;
    const chunk = await job.selection.load(entry);
    if (chunk.keyless) continue;
    const rows = (await readBack(await job.stores.rows(entry.store), work, chunk)).remaining;
    if (rows.length === 0 || rows.length >= chunk.rows.length) continue;
    await job.selection.replace(entry, without(chunk, new Set(rows.map((row) => keyText(row, chunk.keyLength)))));
    remaining.delete(entry);
    remaining.set(await job.selection.add(entry, { ...chunk, rows }), rows.length);
  }
}
