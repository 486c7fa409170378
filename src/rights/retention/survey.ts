import { addDuration } from '../../duration.js';
import { instantOf } from '../../engine/rows/replaced.js';
import { literalText } from '../../map/table-schema.js';
import type { Filter, Row } from '../../stores/rows.js';
import { columnOf } from '../../stores/schema.js';
import { canonical } from '../../stores/values.js';
import type { Run } from './context.js';

const BATCH_ROWS = 500;

/** What the pass over the table found. Each batch is in the notebook, as rows of the key and then the date. */
export interface Survey {
  total: number;
  /** Rows with no date that can be read. They are never due. */
  undated: number;
  due: { rows: number; batches: number };
  notice: { rows: number; batches: number };
}

export interface Dates {
  cutoff: number;
  /** Rows dated after the first and up to the second get their notice now. */
  noticeBetween?: [number, number];
}

export const batchName = (kind: 'due' | 'notice', at: number): string => `${kind}/${at}`;

function whereOf({ rule }: Run): Filter {
  return Object.entries(rule.where).map(([column, value]) => ({ columns: [column], values: [[literalText(value)]] }));
}

/** These surveyed rows, so long as they have the date and the values that made them due. */
export function stillDue(run: Run, rows: Row[]): Filter {
  return [{ columns: [...run.table.shape.key, run.rule.from], values: rows }, ...whereOf(run)];
}

/** Whether the rows outlast the rule, so that it must remember having dealt with them. */
export function leavesRows({ rule, table }: Run): boolean {
  return rule.subject !== undefined || table.config.erase === 'anonymize';
}

export function doneMark({ ledger, table, rule }: Run, row: Row): string {
  return ledger.keys.fingerprint('$retention', `${table.id}.${rule.from}`, JSON.stringify(row));
}

export async function markDone(run: Run, rows: Row[]): Promise<void> {
  const data = rows.map((row) => ({ fingerprint: doneMark(run, row) }));
  await run.ledger.prisma.retentionDone.createMany({ data, skipDuplicates: true });
}

async function notDone(run: Run, rows: Row[]): Promise<Row[]> {
  if (!leavesRows(run) || rows.length === 0) return rows;
  const marks = rows.map((row) => doneMark(run, row));
  const found = await run.ledger.prisma.retentionDone.findMany({ where: { fingerprint: { in: marks } } });
  const done = new Set(found.map(({ fingerprint }) => fingerprint));
  return rows.filter((_, at) => !done.has(marks[at] ?? ''));
}

/** One pass over the table's keys and dates, in bounded memory. */
export async function survey(run: Run, { cutoff, noticeBetween: [noticed, horizon] = [0, -Infinity] }: Dates) {
  const { table, rule, notebook } = run;
  const { key } = table.shape;
  // The law's period comes before the rule's. A subject's request keeps such rows by itself.
  const retain = rule.subject ? undefined : table.config.retain;
  const returning = [...new Set([...key, rule.from, ...Object.keys(rule.where), ...(retain ? [retain.from] : [])])];
  const cell = (row: Row, column: string): string | null => row[returning.indexOf(column)] ?? null;
  const wanted = Object.entries(rule.where).map(([name, value]) => {
    const [column, text] = [columnOf(table.shape, name), literalText(value)];
    return [name, column && text !== null ? canonical(column, text) : text] as const;
  });
  const dateOf = (row: Row, column = rule.from): number => instantOf(cell(row, column) ?? '');
  const isFree = (row: Row): boolean => !retain || addDuration(dateOf(row, retain.from), retain.for) <= new Date();
  const found: Survey = { total: 0, undated: 0, due: { rows: 0, batches: 0 }, notice: { rows: 0, batches: 0 } };
  const waiting = { due: [] as Row[], notice: [] as Row[] };
  const save = async (kind: 'due' | 'notice', atLeast: number): Promise<void> => {
    while (waiting[kind].length >= atLeast) {
      const rows = waiting[kind].splice(0, BATCH_ROWS);
      await notebook.put({ [batchName(kind, found[kind].batches++)]: rows });
      found[kind].rows += rows.length;
    }
  };
  const store = await run.site.stores.rows(table.store);
  for await (const page of store.search({ table: table.name, within: [], returning })) {
    run.signal.throwIfAborted();
    found.total += page.length;
    const ruled = page.filter((row) => wanted.every(([name, value]) => cell(row, name) === value));
    found.undated += ruled.filter((row) => Number.isNaN(dateOf(row))).length;
    const picked = {
      due: ruled.filter((row) => dateOf(row) <= cutoff && isFree(row)),
      notice: ruled.filter((row) => dateOf(row) > noticed && dateOf(row) <= horizon),
    };
    for (const kind of ['due', 'notice'] as const) {
      const rows = picked[kind].map((row) => [...key, rule.from].map((column) => cell(row, column)));
      waiting[kind].push(...(await notDone(run, rows)));
      await save(kind, BATCH_ROWS);
    }
  }
  await save('due', 1);
  await save('notice', 1);
  return found;
}
