import { type Graph, referrersOf } from '../../map/graph.js';
import type { Job } from '../job.js';
import { guarded } from './targets.js';
import { changeOf, type Work, workIn } from './work.js';

const SAMPLE_ROWS = 100;

/**
 * Tries the replacements and rolls them back, so that a rule which only the database knows, such as a CHECK, blocks
 * before anything is destroyed. A sample shows that. Only a constant in a unique set can fail on any one row.
 */
export async function rehearse(job: Job, graph: Graph, name: string): Promise<void> {
  const store = await job.stores.rows(name);
  const sampled = new Set<string>();
  for (const work of store.rehearse ? workIn(job, graph, name) : []) {
    const { table, entry, set } = work;
    // Rows that point at a replaced column go first in the real erasure, and would fail this one.
    if (
      !set ||
      referrersOf(graph, table).some(({ foreignKey }) => foreignKey.references.some((column) => column in set))
    )
      continue;
    const kind = JSON.stringify([table.id, entry.fate, work.unlinks?.id]);
    if (sampled.has(kind) && !mayCollide(work)) continue;
    sampled.add(kind);
    const chunk = await job.selection.load(entry);
    const rows = mayCollide(work) ? chunk.rows : chunk.rows.slice(0, SAMPLE_ROWS);
    await store.rehearse?.({ table: table.name, filter: guarded(chunk, rows) }, changeOf(work, chunk.guard));
  }
}

function mayCollide({ table, set = {} }: Work): boolean {
  const isConstant = (column: string): boolean =>
    typeof set[column] === 'object' && set[column] !== null && 'value' in set[column];
  return table.shape.unique.some((columns) => columns.some(isConstant));
}
