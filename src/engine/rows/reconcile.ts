import { BlockedError } from '../../errors.js';
import type { Graph, MappedTable } from '../../map/graph.js';
import type { Row } from '../../stores/rows.js';
import type { Job } from '../job.js';
import type { Chunk, ChunkEntry } from '../selection.js';
import { Findings } from './findings.js';
import { keyText } from './identity.js';
import { holdersOf } from './owned-targets.js';
import { readBack } from './read-back.js';
import { mapSideBySide } from './side-by-side.js';
import { valuesFrom } from './sources.js';
import { without } from './targets.js';
import { type Work, workIn } from './work.js';

/** The tables in which rows were left for that reason. The certificate lists them. */
export const changedHandsName = (store: string): string => `rows/${store}/changed-hands`;

/**
 * Reads the selection of these stores back. Rows that have since become someone else's leave it, with all that was
 * selected through them. Gives the chunks that are not yet erased, and how many rows of each.
 */
export async function reconcile(job: Job, graph: Graph, stores: string[]): Promise<Map<ChunkEntry, number>> {
  const findings = new Findings(job, graph);
  const seen = await mapSideBySide(
    job,
    stores.flatMap((store) => workIn(job, graph, store)),
    async (work) => {
      await job.checkpoint();
      const chunk = await job.selection.load(work.entry);
      const { remaining, moved } = await readBack(await job.stores.rows(work.table.store), work, chunk);
      // Where there is a trigger, it may have moved the row in place of our write. That is for a person to judge.
      if (work.table.shape.triggers.length > 0 && work.entry.via) remaining.push(...moved.splice(0));
      moved.push(...(await nowShared(findings, work, chunk, remaining)));
      return { work, remaining: remaining.length, moved };
    },
  );
  const changed = seen.find(({ moved }) => moved.length > 0);
  if (!changed) return new Map(seen.flatMap(({ work, remaining }) => (remaining > 0 ? [[work.entry, remaining]] : [])));
  await disown(job, graph, stores, changed.work, await job.selection.load(changed.work.entry), changed.moved);
  return reconcile(job, graph, stores);
}

async function nowShared(findings: Findings, { entry, table }: Work, chunk: Chunk, present: Row[]): Promise<Row[]> {
  const via = findings.graph.links.find(({ id }) => id === entry.via);
  const sameLayout = findings.columns(table).length === chunk.columns.length;
  return via?.kind === 'owns' && sameLayout ? [...(await holdersOf(findings, table, present)).shared] : [];
}

async function disown(
  job: Job,
  graph: Graph,
  stores: string[],
  { entry, table }: Work,
  chunk: Chunk,
  moved: Row[],
): Promise<void> {
  if (!entry.via) throw changedHands(table);
  const { selection, notebook } = job;
  const noted = (await notebook.get<string[]>(changedHandsName(table.store))) ?? [];
  await notebook.put({ [changedHandsName(table.store)]: [...new Set([...noted, table.name])] });
  await selection.replace(entry, without(chunk, new Set(moved.map((row) => keyText(row, chunk.keyLength)))));
  // Once their guards no longer match, the rows below are seen to have moved in their turn.
  for (const link of graph.links.filter(
    ({ to, from, kind }) => to === table.id && kind !== 'owns' && stores.includes(from.store),
  )) {
    const lost = new Set(valuesFrom({ ...chunk, rows: moved }, link).map((value) => keyText(value)));
    for (const child of selection.entries(link.from.id).filter(({ via }) => via === link.id)) {
      const below = await selection.load(child);
      const [match, ...rest] = below.guard;
      const values = match?.values.filter((value) => !lost.has(keyText(value))) ?? [];
      if (match && values.length < match.values.length)
        await selection.replace(child, { ...below, pruned: true, guard: [{ ...match, values }, ...rest] });
    }
  }
}

function changedHands({ store, name: table }: MappedTable): BlockedError {
  const message = `The row of ${table} with the subject's key now has other identifiers, so it may be someone else's. If it is, waive the store. If not, put the identifiers back and retry.`;
  return new BlockedError({ code: 'ambiguous_subject', store, table, message });
}
