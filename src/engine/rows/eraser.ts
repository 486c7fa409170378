import type { NotCovered } from '../../certificate.js';
import { countOf } from '../../count-of.js';
import { BlockedError } from '../../errors.js';
import { type Graph, tableId } from '../../map/graph.js';
import type { Problem } from '../../problem.js';
import type { Settlement } from '../../stores/rows.js';
import type { Job, Verdict } from '../job.js';
import type { ChunkEntry } from '../selection.js';
import { setChanceRepeatsApart } from './chance-repeats.js';
import { readBack } from './read-back.js';
import { changedHandsName, reconcile } from './reconcile.js';
import { Walk } from './walk.js';
import { Progress, workIn } from './work.js';
import { Writer } from './write.js';

const refusalName = (store: string): string => `rows/${store}/refusal`;
const settlementName = (store: string): string => `rows/${store}/settlement`;

export async function eraseRows(job: Job, graph: Graph, name: string): Promise<void> {
  const store = await job.stores.rows(name);
  const refusal = await new Writer(job, graph, store).run();
  if (refusal) await job.notebook.put({ [refusalName(name)]: refusal });
  const settlement = await store.settle([...new Set(workIn(job, graph, name).map(({ table }) => table.name))]);
  if (settlement.notes.length + settlement.unreached.length > 0 || settlement.scrubbed) {
    await job.notebook.put({ [settlementName(name)]: settlement });
  }
}

/** Reads back by the saved selection and on each replica, then walks the links again for whatever came late. */
export async function verifyRows(job: Job, graph: Graph, stores: string[]): Promise<Map<string, Verdict>> {
  await stillAnonymous(job, graph, stores);
  const remaining = await reconcile(job, graph, stores);
  await setChanceRepeatsApart(job, graph, stores, remaining);
  const before = new Set(job.selection.entries());
  await new Walk(job, graph, new Set(stores)).run();
  await job.selection.commit();
  for (const { entry } of stores.flatMap((store) => workIn(job, graph, store))) {
    if (!before.has(entry)) remaining.set(entry, entry.count);
  }

  const verdicts = new Map<string, Verdict>();
  for (const store of stores) {
    const { replicas } = await job.stores.rows(store);
    for (const work of replicas.length > 0 ? workIn(job, graph, store) : []) {
      for (const replica of remaining.has(work.entry) ? [] : replicas) {
        const { length } = (await readBack(replica, work, await job.selection.load(work.entry))).remaining;
        if (length > 0) remaining.set(work.entry, length);
      }
    }
    const left = [...remaining].filter(([entry]) => entry.store === store);
    verdicts.set(store, {
      remaining: left.reduce((sum, [, count]) => sum + count, 0),
      hint: left.length > 0 ? (await job.notebook.get<Problem>(refusalName(store)))?.message : undefined,
      tables: [...new Set(left.map(([entry]) => entry.table))],
      ...(await reportOn(job, graph, store, replicas.length)),
    });
  }
  for (const store of remaining.size > 0 ? stores : []) {
    await (await Progress.open(job, store)).keepOnly(
      workIn(job, graph, store).filter(({ entry }) => !remaining.has(entry)),
    );
  }
  return verdicts;
}

/** For a recheck. A row that was filled in again may be someone else's by now, so a person decides. */
async function stillAnonymous(job: Job, graph: Graph, stores: string[]): Promise<void> {
  for (const entry of job.selection.entries(undefined, 'owned')) {
    const table = graph.tables.get(tableId(entry.store, entry.table));
    if (!entry.settled || !stores.includes(entry.store) || table?.config.erase !== 'anonymize') continue;
    const chunk = await job.selection.load(entry);
    if (chunk.keyless) continue;
    const { remaining } = await readBack(
      await job.stores.rows(entry.store),
      { entry, table, set: table.config.set },
      chunk,
    );
    if (remaining.length === 0) continue;
    const message = `Something has filled in ${countOf(remaining.length, 'anonymised row')} of ${table.name} again. Clear the values and retry, or waive the store.`;
    throw new BlockedError({ code: 'still_present', store: entry.store, table: table.name, message });
  }
}

/** The name under which a chunk's rows are counted. */
export function countName(graph: Graph, { store, table, fate }: ChunkEntry): string {
  if (fate === 'owned')
    return graph.tables.get(tableId(store, table))?.config.erase === 'anonymize' ? 'anonymized' : 'deleted';
  return { retained: 'retained', waiting: 'retained', mentioned: 'unlinked', unshared: 'unlinked', shared: 'shared' }[
    fate
  ];
}

async function reportOn(job: Job, graph: Graph, store: string, replicas: number): Promise<Omit<Verdict, 'remaining'>> {
  const entries = job.selection
    .entries()
    .filter((entry) => entry.store === store && !(entry.settled && entry.fate === 'owned'));
  const counts: Record<string, number> = {};
  const tables: Record<string, Record<string, number>> = {};
  for (const entry of entries) {
    const name = countName(graph, entry);
    const ofTable = tables[entry.table] ?? {};
    tables[entry.table] = { ...ofTable, [name]: (ofTable[name] ?? 0) + entry.count };
    counts[name] = (counts[name] ?? 0) + entry.count;
  }
  const settlement = await job.notebook.get<Settlement>(settlementName(store));
  const methods = { deleted: 'delete', anonymized: 'anonymize', unlinked: 'unlink', retained: 'retain' };
  const report: Verdict['report'] = {
    outcome: 'erased',
    counts,
    tables,
    method:
      Object.entries(methods)
        .flatMap(([name, method]) => (counts[name] ? [method] : []))
        .join(', ') || 'nothing found',
    verified: `Read back by key and by every link${replicas > 0 ? `, and on ${countOf(replicas, 'replica')}` : ''}`,
    erasure: settlement?.scrubbed && !counts.retained ? 'physical' : 'logical',
    ...(settlement?.notes.length && { notes: settlement.notes }),
  };
  const notCovered: NotCovered[] = settlement?.unreached.map((copy) => ({ ...copy, store })) ?? [];
  for (const table of (await job.notebook.get<string[]>(changedHandsName(store))) ?? [])
    notCovered.push({ code: 'changed_hands', store, table });
  if (!counts.retained) return { report, notCovered };
  // Rows that wait take the date and the basis of those that they wait for, which may be in another store.
  const own = entries.filter(({ fate }) => fate === 'retained');
  const retained = own.length > 0 ? own : job.selection.entries(undefined, 'retained');
  const dates = retained.flatMap(({ due }) => due ?? []).sort();
  const bases = retained.flatMap(
    (entry) => graph.tables.get(tableId(entry.store, entry.table))?.config.retain?.basis ?? [],
  );
  const retention = { outcome: 'retained', until: dates.at(-1), basis: [...new Set(bases)].join('; ') } as const;
  return { report: { ...report, ...retention }, notCovered, revisitAt: dates[0] ? new Date(dates[0]) : undefined };
}
