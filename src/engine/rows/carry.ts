import { BlockedError } from '../../errors.js';
import { type Graph, tableId } from '../../map/graph.js';
import type { Filter, Row } from '../../stores/rows.js';
import type { Job } from '../job.js';
import { MemoryNotebook } from '../notebook.js';
import { type Chunk, project, Selection } from '../selection.js';
import { Findings } from './findings.js';
import { distinct, identifierColumns, keyText } from './identity.js';
import { picker } from './link-values.js';
import type { OwnedTargets } from './owned-targets.js';
import { byKey } from './targets.js';

/** What a follow-up is given of a rows store: the keys of retained rows, and what only they keep from going. */
type Carried =
  { kind: 'retained'; table: string; chunk: Chunk } | { kind: 'awaited'; table: string; link: string; values: Row[] };

const prefixOf = (store: string): string => `rows/${store}/carried/`;

export async function carryRetained(job: Job, graph: Graph, store: string): Promise<Record<string, unknown>> {
  const findings = new Findings(job, graph);
  const carried: Carried[] = [];
  for (const entry of job.selection.entries(undefined, 'retained', 'waiting').filter((at) => at.store === store)) {
    const table = graph.tables.get(tableId(store, entry.table));
    const link = graph.links.find(({ id }) => id === entry.via);
    if (entry.fate === 'waiting' && link?.kind !== 'owns') continue;
    const chunk = await job.selection.load(entry);
    if (entry.fate === 'waiting' && link) {
      carried.push({ kind: 'awaited', table: entry.table, link: link.id, values: project(chunk, link.key) ?? [] });
    } else if (table?.config.retain) {
      // The date is read again, as a trigger may have moved it when `set` was applied.
      const columns = [...chunk.columns.slice(0, chunk.keyLength), table.config.retain.from];
      for await (const rows of findings.find(table, byKey(chunk, chunk.rows), columns)) {
        carried.push({ kind: 'retained', table: entry.table, chunk: { ...chunk, columns, rows, guard: [] } });
      }
    }
  }
  return Object.fromEntries(carried.map((item, at) => [`${prefixOf(store)}${at}`, item]));
}

/** For a recheck: the rows that were anonymised, so that it neither takes them for late writes nor counts them again. */
export async function carryAnonymized(job: Job, graph: Graph): Promise<Record<string, unknown>> {
  const notebook = new MemoryNotebook();
  const next = await Selection.open(notebook, []);
  for (const entry of job.selection.entries(undefined, 'owned')) {
    const table = graph.tables.get(tableId(entry.store, entry.table));
    if (table?.config.erase !== 'anonymize') continue;
    const chunk = await job.selection.load(entry);
    const personal = new Set([
      ...identifierColumns(job.map, table),
      ...Object.keys(table.config.set),
      ...table.config.files.map(({ column }) => column),
    ]);
    const keeps = chunk.columns.map(
      (name, at) => at < chunk.keyLength || !(personal.has(name) || name.startsWith('#')),
    );
    const rows = chunk.rows.map((row) => row.map((value, at) => (keeps[at] ? value : null)));
    await next.add({ ...entry, settled: true }, { ...chunk, rows, guard: [] });
  }
  await next.commit();
  const names = await notebook.names('');
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await notebook.get(name)])));
}

export async function takeCarried(findings: Findings, stores: Set<string>, targets: OwnedTargets): Promise<void> {
  const { job, graph } = findings;
  for (const store of stores) {
    for (const name of await job.notebook.names(prefixOf(store))) {
      const carried = await job.notebook.get<Carried>(name);
      if (!carried) continue;
      const where = { store, table: carried.table };
      const table = graph.tables.get(tableId(store, carried.table));
      const link = carried.kind === 'awaited' ? graph.links.find(({ id }) => id === carried.link) : undefined;
      if (!table?.config.erase || (carried.kind === 'awaited' && !link)) {
        throw new BlockedError({
          code: 'map_changed',
          ...where,
          message: `Rows of ${carried.table} were retained, and the map no longer erases them. Put the table back and retry, or waive the store.`,
        });
      }
      if (carried.kind === 'awaited') {
        if (link) targets.proposeValues(link, carried.values, 'owned');
        continue;
      }
      const { chunk } = carried;
      const from = chunk.columns.at(-1) ?? '';
      const columns = findings.columns(table);
      const asCarried = picker(columns, chunk.columns);
      const expected = new Set(chunk.rows.map((row) => keyText(row)));
      const pages: Row[][] = [];
      for await (const page of findings.find(table, byKey(chunk, chunk.rows), columns)) pages.push(page);
      if (columns.includes(from) && pages.flat().some((row) => !expected.has(keyText(asCarried(row))))) {
        throw new BlockedError({
          code: 'retained_row_changed',
          ...where,
          column: from,
          message: `A retained row of ${carried.table} has another ${from} than it had, so its key may now be someone else's. Deal with it by hand and retry, or waive the store.`,
        });
      }
      const guard = (rows: Row[]): Filter =>
        columns.includes(from)
          ? [{ columns: [from], values: distinct(rows.map(picker(columns, [from]))), whole: true }]
          : [];
      await findings.take(table, pages, { fate: 'owned', guard, settled: true });
    }
  }
}
