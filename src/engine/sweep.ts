import type { NotCovered } from '../certificate.js';
import { type Graph, tableId } from '../map/graph.js';
import type { Row, RowStore } from '../stores/rows.js';
import type { Schema, Table } from '../stores/schema.js';
import type { Job } from './job.js';
import { type Needle, needlesOf, plainText } from './needles.js';
import { OwnedRows } from './owned-rows.js';
import { identityOf } from './rows/identity.js';

export interface Residue {
  store: string;
  table: string;
  column: string;
  count: number;
}

export interface Swept {
  /** False when the subject has no identifier but a key. */
  looked: boolean;
  residue: Residue[];
  notCovered: NotCovered[];
}

/** One request's part in a pass over a store. */
interface Rider {
  needles: Needle[];
  /** Retained rows, by table. They may hold what we look for. */
  retained: Map<string, OwnedRows>;
  counts: Map<string, Residue>;
}

interface Pass {
  riders: Rider[];
  done: Promise<void>;
}

const queues = new WeakMap<RowStore, { boarding?: Pass; last: Promise<unknown> }>();

/** Looks for the subject's identifiers in every text, JSON and array column of the graph's stores. It only reads. */
export async function sweep(job: Job, graph: Graph): Promise<Swept> {
  const config = job.map.subjects[job.subject.kind];
  const needles = config
    ? needlesOf(job.subject, config, graph.tables.get(tableId(config.store, config.table))?.shape)
    : [];
  const swept: Swept = { looked: needles.length > 0, residue: [], notCovered: [] };
  const sweepStore = async ([name, schema]: [string, Schema]): Promise<void> => {
    const rider: Rider = { needles, retained: new Map(), counts: new Map() };
    for (const table of graph.tables.values()) {
      if (table.store !== name || job.selection.entries(table.id, 'retained', 'waiting').length === 0) continue;
      rider.retained.set(table.name, await OwnedRows.load(job, table, 'retained', 'waiting'));
    }
    const identity = (table: Table): string[] => {
      const mapped = graph.tables.get(tableId(name, table.name));
      return mapped ? identityOf(job.map, mapped) : [];
    };
    await ride(await job.stores.rows(name), rider, (store, riders) => scan(store, schema, riders, identity));
    swept.residue.push(...rider.counts.values());
    for (const table of schema.tables.values()) {
      if (!table.can.read && !table.outside)
        swept.notCovered.push({ code: 'not_swept', store: name, table: table.name });
    }
  };
  if (swept.looked) await Promise.all([...graph.schemas].map(sweepStore));
  return swept;
}

/** Requests that come while a pass is under way share the next one, so a hundred cost little more than two. */
function ride(store: RowStore, rider: Rider, run: (store: RowStore, riders: Rider[]) => Promise<void>): Promise<void> {
  const queue = queues.get(store) ?? { last: Promise.resolve() };
  queues.set(store, queue);
  if (!queue.boarding) {
    const riders: Rider[] = [];
    const done = queue.last.then(() => {
      queue.boarding = undefined;
      return run(store, riders);
    });
    queue.boarding = { riders, done };
    queue.last = done.catch(() => {});
  }
  queue.boarding.riders.push(rider);
  return queue.boarding.done;
}

async function scan(
  store: RowStore,
  schema: Schema,
  riders: Rider[],
  identity: (table: Table) => string[],
): Promise<void> {
  const fragments = [...new Set(riders.flatMap(({ needles }) => needles.map(({ fragment }) => fragment)))];
  for (const table of schema.tables.values()) {
    const within = [...table.columns.values()]
      .filter(({ kind, array }) => kind === 'text' || kind === 'json' || array)
      .map(({ name }) => name);
    if (!table.can.read || table.outside || (within.length === 0 && !table.schemaless)) continue;
    const cells = table.schemaless ? ['$document'] : within;
    const returning = [...new Set([...identity(table), ...cells])];
    for await (const page of store.search({ table: table.name, within, fragments, returning, offload: true })) {
      for (const row of page)
        for (const column of cells)
          tally(riders, row, row[returning.indexOf(column)], { store: store.name, table: table.name, column });
    }
  }
}

function tally(riders: Rider[], row: Row, cell: string | null | undefined, where: Omit<Residue, 'count'>): void {
  if (!cell) return;
  const text = plainText(cell);
  const lower = text.toLowerCase();
  for (const { needles, retained, counts } of riders) {
    if (!needles.some(({ fragment, whole }) => lower.includes(fragment) && whole.test(text))) continue;
    if (retained.get(where.table)?.has(row)) continue;
    const place = JSON.stringify(where);
    counts.set(place, { ...where, count: (counts.get(place)?.count ?? 0) + 1 });
  }
}
