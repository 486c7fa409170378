import type { Job } from '../../engine/job.js';
import { MemoryNotebook, type Notebook } from '../../engine/notebook.js';
import { rehearseAll, selectAll } from '../../engine/phases.js';
import { countName } from '../../engine/rows/eraser.js';
import { Findings, THEIRS } from '../../engine/rows/findings.js';
import { distinct } from '../../engine/rows/identity.js';
import { picker } from '../../engine/rows/link-values.js';
import { eraseInProcess, openJob } from '../../engine/run.js';
import { BlockedError } from '../../errors.js';
import { ruleKind, subjectsIn, tableId } from '../../map/graph.js';
import { findAll, type Row } from '../../stores/rows.js';
import { fingerprintIn } from '../marks.js';
import { entriesOf, section } from '../notebooks.js';
import { wholeRows } from '../table-rows.js';
import { writeArchive } from './archive.js';
import { addCounts, type Counts, type Outcome, type Run } from './context.js';
import { ownerColumns, ownersOf } from './owners.js';
import { leavesRows, markDone, stillDue } from './survey.js';

/** The notebook entry of a batch that has begun to be archived or erased. Such a batch is never given up. */
export const BEGUN = 'begun';

interface Begun {
  rows: Row[];
  kept: Counts;
  /** The chunks that are in the archive, and how many objects that took. */
  archived: string[];
  parts: number;
  counts: Counts;
}

/** What keeps some rows, and is no reason to keep the others. */
const KEEPS_ROW: Record<string, string> = {
  held: 'held',
  retained: 'retained',
  restricted: 'restricted',
  protected_subject: 'restricted',
};

const held = (): BlockedError =>
  new BlockedError({
    code: 'held',
    message: 'A legal hold covers rows of this batch. The run goes on once it is released.',
  });

/** There is no subject: the selection starts from old rows, and nothing is asked of processors or backups. */
function jobFor(run: Run, notebook: Notebook): Promise<Job> {
  const { site, signal } = run;
  const waived = Object.values(site.map.stores).filter(({ family }) => family === 'remote' || family === 'backup');
  const checkpoint = async (): Promise<void> => signal.throwIfAborted();
  const given = { notebook, signal, checkpoint, waived: waived.map(({ name }) => name) };
  return openJob(site, { kind: ruleKind(run.summary.rule), identifiers: {} }, given);
}

async function isHeld(run: Run, job: Job): Promise<boolean> {
  if (!(await run.ledger.holds.any())) return false;
  const holds = new Set((await run.ledger.holds.list()).flatMap(({ fingerprints }) => fingerprints));
  for (const table of run.graph.tables.values()) {
    const columns = ownerColumns(run, table);
    const rows: Row[] = [];
    for await (const page of wholeRows(job, table, job.selection.entries(table.id, ...THEIRS), columns))
      for (const row of page) rows.push(row);
    if ((await ownersOf(run, table, columns, rows)).flat(2).some((mark) => holds.has(fingerprintIn(mark)))) return true;
  }
  return false;
}

/** Selects these rows and what they own, in memory. It only reads. */
async function select(run: Run, rows: Row[]): Promise<Job> {
  const { table, rule } = run;
  const job = await jobFor(run, new MemoryNotebook());
  const findings = new Findings(job, run.graph);
  const columns = findings.columns(table);
  const read = [...columns, ...(columns.includes(rule.from) ? [] : [rule.from])];
  const due = await findAll(
    await job.stores.rows(table.store),
    { table: table.name, filter: stillDue(run, rows) },
    read,
  );
  // A row that the rule anonymises may lose the very values that made it due.
  const lasting = stillDue(run, []).slice(1);
  const dated = { columns: [rule.from], values: distinct(due.map(picker(read, [rule.from]))) };
  const guard = [dated, ...lasting].filter((match) => !match.columns.some((name) => name in table.config.set));
  await findings.take(table, [due.map((row) => row.slice(0, columns.length))], { fate: 'owned', guard: () => guard });
  await selectAll(job);
  const person = job.selection
    .entries(undefined, ...THEIRS)
    .find((one) => subjectsIn(job.map, tableId(one.store, one.table)).length > 0);
  if (person) {
    const message = `These rows own rows of ${person.table}, which are subjects. Only a request erases a subject.`;
    throw new BlockedError({ code: 'restricted', store: person.store, table: person.table, message });
  }
  // No follow-up would come back for a retained row, so the row that owns it waits with it.
  if (job.selection.entries(undefined, 'retained').length > 0)
    throw new BlockedError({ code: 'retained', message: 'These rows own rows that must still be kept.' });
  if (await isHeld(run, job)) throw held();
  return job;
}

/** Halves the batch until the rows that must stay are known, and counts those into `kept`. */
async function withoutKept(run: Run, rows: Row[], kept: Counts): Promise<{ rows: Row[]; job?: Job }> {
  try {
    return { rows, job: await select(run, rows) };
  } catch (error) {
    const reasons = error instanceof BlockedError ? error.problems.map(({ code }) => KEEPS_ROW[code]) : [];
    const [reason] = reasons;
    if (!reason || reasons.includes(undefined)) throw error;
    if (rows.length === 1) {
      addCounts(kept, { [reason]: 1 });
      return { rows: [] };
    }
    const half = Math.ceil(rows.length / 2);
    const parts = [await withoutKept(run, rows.slice(0, half), kept), await withoutKept(run, rows.slice(half), kept)];
    return { rows: parts.flatMap((part) => part.rows) };
  }
}

function outcomeOf({ graph }: Run, job: Job, counts: Counts): Outcome {
  const tables: Record<string, Counts> = {};
  for (const entry of job.selection.entries()) {
    const [id, count] = [tableId(entry.store, entry.table), { [countName(graph, entry)]: entry.count }];
    tables[id] = addCounts(tables[id] ?? {}, count);
    addCounts(counts, count);
  }
  return { counts, tables };
}

/** Archives and erases one batch. After a crash it goes on from its saved selection, and archives nothing again. */
export async function eraseOldRows(run: Run, surveyed: Row[], batch: number): Promise<Outcome> {
  const notebook = section(run.notebook, `batch/${batch}/`);
  let begun = await notebook.get<Begun>(BEGUN);
  if (!begun) {
    const kept: Counts = {};
    const { rows, job: whole } = await withoutKept(run, surveyed, kept);
    if (rows.length === 0) return { counts: kept };
    const job = whole ?? (await select(run, rows));
    if (run.summary.dryRun) return outcomeOf(run, job, kept);
    await rehearseAll(job, run.graph);
    begun = { rows, kept, archived: [], parts: 0, counts: {} };
    await notebook.put({ ...(await entriesOf(job.notebook)), [BEGUN]: begun });
  }
  const state = begun;
  const job = await jobFor(run, notebook);
  const { reports } = await eraseInProcess(job, async () => {
    if (await isHeld(run, job)) throw held();
    const fresh = job.selection.entries(undefined, 'owned').filter(({ id }) => !state.archived.includes(id));
    if (fresh.length === 0 || !run.summary.archive) return;
    addCounts(state.counts, await writeArchive(run, job, fresh, `${String(batch).padStart(6, '0')}-${state.parts++}`));
    state.archived.push(...fresh.map(({ id }) => id));
    await notebook.put({ [BEGUN]: state });
  });
  if (leavesRows(run)) await markDone(run, state.rows);
  const counts = addCounts({ ...state.kept }, state.counts);
  for (const report of reports) {
    const family = job.map.stores[report.store]?.family;
    if (family === 'objects') addCounts(counts, { files: report.counts.deleted ?? 0 });
    if (family === 'keys') addCounts(counts, report.counts);
  }
  return outcomeOf(run, job, counts);
}
