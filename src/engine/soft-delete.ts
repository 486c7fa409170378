import { BlockedError } from '../errors.js';
import { tableId } from '../map/graph.js';
import { rowsConfigOf, storesOf } from '../map/schema.js';
import type { Replacements } from '../map/table-schema.js';
import { findAll, type Row } from '../stores/rows.js';
import { linkedStores } from './itinerary.js';
import type { Job } from './job.js';
import { MemoryNotebook } from './notebook.js';
import { homeOf } from './resolve.js';
import { THEIRS } from './rows/findings.js';
import { hasStableKey, identityOf } from './rows/identity.js';
import { Walk } from './rows/walk.js';
import { Selection } from './selection.js';

/** Rows of one table, and what their soft-delete columns held before. */
interface Hidden {
  store: string;
  table: string;
  key: string[];
  set: Replacements;
  /** The names under which the columns of `set` are read and put back. */
  columns: string[];
  /** The key, then the previous values. */
  rows: Row[];
}

const COUNT = 'hidden/count';
const partName = (at: number): string => `hidden/${at}`;

/** Applies `softDelete` to the subject's rows. The previous values are saved first, and once only. */
export async function softDelete(job: Job): Promise<void> {
  const parts = (await job.notebook.get<number>(COUNT)) ?? (await savePrevious(job));
  for (let at = 0; at < parts; at++) {
    const hidden = await job.notebook.get<Hidden>(partName(at));
    if (hidden) await apply(job, hidden, hidden.rows, hidden.set);
  }
}

/** Puts back exactly the values that `softDelete` replaced. */
export async function undoSoftDelete(job: Pick<Job, 'notebook' | 'stores'>): Promise<void> {
  const parts = (await job.notebook.get<number>(COUNT)) ?? 0;
  for (let at = 0; at < parts; at++) {
    const hidden = await job.notebook.get<Hidden>(partName(at));
    if (!hidden) continue;
    const alike = new Map<string, Row[]>();
    for (const row of hidden.rows) {
      const previous = JSON.stringify(row.slice(hidden.key.length));
      alike.get(previous)?.push(row) ?? alike.set(previous, [row]);
    }
    for (const rows of alike.values()) {
      const values = hidden.columns.map(
        (column, index) => [column, rows[0]?.[hidden.key.length + index] ?? null] as const,
      );
      await apply(
        job,
        hidden,
        rows,
        Object.fromEntries(values.map(([column, value]) => [column, value === null ? null : { value }])),
      );
    }
  }
}

async function apply(
  job: Pick<Job, 'stores'>,
  { store, table, key }: Hidden,
  rows: Row[],
  set: Replacements,
): Promise<void> {
  const filter = [{ columns: key, values: rows.map((row) => row.slice(0, key.length)) }];
  await (await job.stores.rows(store)).update({ table, filter }, { set });
}

async function savePrevious(job: Job): Promise<number> {
  const { map, subject } = job;
  const { table: home } = await homeOf(job, subject.kind);
  const marked = storesOf(map, 'rows').flatMap(({ name: store }) =>
    Object.entries(rowsConfigOf(map, store)?.tables ?? {}).flatMap(([name, config]) =>
      config.softDelete ? [{ store, id: tableId(store, name) }] : [],
    ),
  );
  const onlyHome = marked.every(({ id }) => id === home.id);
  const stores = onlyHome ? [home.store] : [...linkedStores(map, subject.kind), ...marked.map(({ store }) => store)];
  const graph = await job.graph(stores);
  const selection = await Selection.open(new MemoryNotebook(), []);
  if (!onlyHome) await new Walk({ ...job, selection }, graph, new Set(stores)).selectTheirs();

  let parts = 0;
  for (const table of marked.flatMap(({ id }) => graph.tables.get(id) ?? [])) {
    const set = table.config.softDelete ?? {};
    const key = identityOf(map, table);
    if (!hasStableKey(table) || key.some((column) => column in set)) {
      const message = `A soft delete of ${table.name} could not be undone exactly, as it has no key that stays the same. Remove softDelete or give it a key, then retry.`;
      throw new BlockedError({ code: 'bad_replacement', store: table.store, table: table.name, message });
    }
    // A document's field has no type but its value's, and may be missing. This name carries both.
    const columns = Object.keys(set).map((name) => (table.shape.schemaless ? `$exact:${name}` : name));
    const pinned = subject.key ? [[subject.key]] : [];
    for await (const values of onlyHome ? pinned : selection.rows(table.id, key, ...THEIRS)) {
      const target = { table: table.name, filter: [{ columns: key, values }] };
      const rows = await findAll(await job.stores.rows(table.store), target, [...key, ...columns]);
      const hidden: Hidden = { store: table.store, table: table.name, key, set, columns, rows };
      if (rows.length > 0) await job.notebook.put({ [partName(parts++)]: hidden });
    }
  }
  await job.notebook.put({ [COUNT]: parts });
  return parts;
}
