import type { NotCovered } from '../../certificate.js';
import { type Graph, type MappedTable, tableId } from '../../map/graph.js';
import type { Row } from '../../stores/rows.js';
import type { Job } from '../job.js';
import { carryRetained } from '../rows/carry.js';
import { Findings } from '../rows/findings.js';
import { distinct, keyText } from '../rows/identity.js';
import { picker } from '../rows/link-values.js';
import { instantOf } from '../rows/replaced.js';
import { byKey } from '../rows/targets.js';
import { digestOf } from './listed.js';

/**
 * How retained rows are known again once `set` has cut their links: each is its key, then a digest of its date and of
 * what its links hold now. The same key may be someone else's row in another backup, and the digest tells them apart.
 * `awaited` is what only retained rows keep from going, as the rows engine carries it.
 */
export type Marks = { table: string; key: string[]; rows: Row[] } | { awaited: { kind: 'awaited'; link: string } };

function witnesses({ config }: MappedTable): string[] {
  const links = [...config.ownedBy, ...config.sharedBy].flatMap(({ column }) => column);
  return [config.retain?.from ?? [], links].flat();
}

function marker(table: MappedTable, key: string[], columns: string[]): (row: Row) => Row {
  const [keyOf, witnessesOf] = [picker(columns, key), picker(columns, witnesses(table))];
  return (row) => {
    const [date, ...links] = witnessesOf(row);
    return [...keyOf(row), digestOf(JSON.stringify([instantOf(date ?? ''), links]))];
  };
}

/** Of a live store or a backup, after it has been erased. */
export async function marksIn(job: Job, graph: Graph, store: string): Promise<Marks[]> {
  const findings = new Findings(job, graph);
  const marks: Marks[] = [];
  for (const entry of job.selection.entries(undefined, 'retained')) {
    const table = entry.store === store ? graph.tables.get(tableId(store, entry.table)) : undefined;
    if (!table) continue;
    const chunk = await job.selection.load(entry);
    const key = chunk.columns.slice(0, chunk.keyLength);
    const columns = [...new Set([...key, ...witnesses(table)])];
    for await (const rows of findings.find(table, byKey(chunk, chunk.rows), columns)) {
      marks.push({ table: table.name, key, rows: rows.map(marker(table, key, columns)).sort() });
    }
  }
  const carried = Object.values(await carryRetained(job, graph, store)) as { kind: 'awaited'; link: string }[];
  return [...marks, ...carried.filter(({ kind }) => kind === 'awaited').map((awaited) => ({ awaited }))];
}

/**
 * Puts the marked rows of a backup into its selection, where their dates decide their fate. Gives a function to call
 * after the walk, which tells of rows that have a marked key and were not taken.
 */
export async function takeMarked(
  findings: Findings,
  store: string,
  all: Marks[],
  settled: boolean,
): Promise<() => Promise<NotCovered[]>> {
  const { job, graph } = findings;
  const groups = new Map<string, { table: string; key: string[]; rows: Row[] }>();
  for (const [at, marks] of all.entries()) {
    if ('awaited' in marks) {
      if (graph.links.some(({ id }) => id === marks.awaited.link))
        await job.notebook.put({ [`rows/${store}/carried/${at}`]: marks.awaited });
      continue;
    }
    const id = JSON.stringify([marks.table, marks.key]);
    groups.set(id, { ...marks, rows: [...(groups.get(id)?.rows ?? []), ...marks.rows] });
  }
  const unlike: [MappedTable, Row][] = [];
  for (const { table: name, key, rows } of groups.values()) {
    const table = graph.tables.get(tableId(store, name));
    if (!table || !key.every((column) => table.shape.columns.has(column))) continue;
    const columns = [...new Set([...findings.columns(table), ...key, ...witnesses(table)])];
    const [markOf, marked] = [marker(table, key, columns), new Set(rows.map((row) => keyText(row)))];
    const values = distinct(rows.map((row) => row.slice(0, key.length)));
    const pages: Row[][] = [];
    for await (const page of findings.find(table, [{ columns: key, values, whole: true }], columns)) {
      const same = new Set(page.filter((row) => marked.has(keyText(markOf(row)))));
      pages.push([...same].map((row) => row.slice(0, findings.columns(table).length)));
      for (const row of page) if (!same.has(row)) unlike.push([table, row]);
    }
    await findings.take(table, pages, { fate: 'owned', guard: () => [], settled });
  }
  return async () => {
    const gaps: NotCovered[] = [];
    for (const [table, row] of unlike) {
      if (!(await findings.known(table)).fateOf(row))
        gaps.push({ code: 'retained_row_changed', table: table.name, count: 1 });
    }
    return gaps;
  };
}
