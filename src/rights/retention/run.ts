import { createHash } from 'node:crypto';
import { VaultNotebook } from '../../activities/vault-notebook.js';
import { nextOpening } from '../../activities/window.js';
import { countOf } from '../../count-of.js';
import { addDuration } from '../../duration.js';
import { BlockedError, PassingError, problemsOf } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { absentFields, reliancesOf } from '../../map/check/absent-fields.js';
import { unknownMarkedColumns } from '../../map/check/classified.js';
import { ruleFaults } from '../../map/check/retention-rules.js';
import { tableId } from '../../map/graph.js';
import { type RetentionRule, tableOfRule } from '../../map/rights-schema.js';
import { storesOf } from '../../map/schema.js';
import { sendMail } from '../../stores/processors/mail.js';
import type { Row } from '../../stores/rows.js';
import type { RetentionInput } from '../../workflows/rights/contract.js';
import { isFinalFault } from '../faults.js';
import type { RetentionRun } from '../shapes.js';
import { addCounts, type Means, type Outcome, type Run } from './context.js';
import { requestErasures, tellSubjects } from './inactive.js';
import { BEGUN, eraseOldRows } from './old-rows.js';
import { getRun, newRun, ruleIn } from './runs.js';
import { batchName, type Dates, type Survey, survey } from './survey.js';

const PROGRESS = 'progress';
const RETRY_MS = 10 * 60_000;

/** Where a run stands, in its part of the vault. The counts move with the batch, so none is counted twice. */
interface Progress {
  summary: RetentionRun;
  terms: string;
  horizon?: number;
  survey: Survey;
  noticed: boolean;
  next: { notice: number; due: number };
}

/** Takes a run as far as it can go. It may be repeated at any point. */
export async function advanceRun(means: Means, input: RetentionInput): Promise<{ waitMs: number } | { state: string }> {
  const { ledger } = means;
  const stored = await getRun(ledger, input.id);
  if (stored?.endedAt) return { state: stored.state };
  if (input.scheduled && !stored && !means.site.map.retention?.[input.rule]) return { state: 'removed' };
  await ledger.vault.create(input.id);
  const notebook = new VaultNotebook(ledger.vault, input.id);
  const saved = await notebook.get<Progress>(PROGRESS);
  const summary: RetentionRun = { ...(saved?.summary ?? stored ?? newRun(input)), state: 'running', problems: [] };
  await save(ledger, summary);
  try {
    const run = await openRun(means, summary, notebook);
    const progress = saved ? { ...saved, summary } : await begin(run, input);
    const waitMs = summary.state === 'running' ? await work(run, progress, input) : undefined;
    if (waitMs) return { waitMs };
    if (summary.state === 'running') summary.state = 'completed';
  } catch (error) {
    if (error instanceof PassingError) await save(ledger, { ...summary, problems: problemsOf(error) });
    if (!isFinalFault(error)) throw error;
    summary.problems = problemsOf(error).slice(0, 50);
    const batch = (await notebook.get<Progress>(PROGRESS))?.next.due;
    // A row of the batch that has changed since is no longer due, and no wait would mend that.
    const mendable = summary.problems.every(({ code }) => code !== 'ambiguous_subject');
    summary.state = mendable && (await notebook.get(`batch/${batch}/${BEGUN}`)) ? 'blocked' : 'failed';
    if (summary.state === 'blocked') return save(ledger, summary).then(() => ({ waitMs: RETRY_MS }));
  }
  await conclude(means, summary);
  return { state: summary.state };
}

async function save({ prisma }: Ledger, summary: RetentionRun): Promise<void> {
  const { id, rule, state } = summary;
  await prisma.retentionRun.createMany({ data: { id, rule, state, summary, terms: '' }, skipDuplicates: true });
  await prisma.retentionRun.update({ where: { id }, data: { state, summary } });
}

async function openRun(means: Means, summary: RetentionRun, notebook: Run['notebook']): Promise<Run> {
  const { map, graph: graphOf } = means.site;
  const rule = ruleIn(map, summary.rule);
  const { store, name } = tableOfRule(map, rule);
  const graph = await graphOf(storesOf(map, 'rows').map((entry) => entry.name));
  const table = graph.tables.get(tableId(store, name));
  // With a misspelt date or condition, every run would find nothing due and call that completed.
  const absent = table
    ? await absentFields(
        reliancesOf(map, graph).filter((one) => one.table === table),
        means.site.stores,
      )
    : [];
  const misnamed = absent.filter(({ code, column }) => code === 'unknown_column' || column === rule.from);
  const faults = [...graph.problems, ...unknownMarkedColumns({ map, graph }), ...misnamed];
  if (table) faults.push(...ruleFaults(summary.rule, rule, table));
  if (!table || faults.length > 0) throw new BlockedError(...faults);
  if (!table.shape.can.read) {
    const message = `Rows of ${name} are hidden from us. See: efface check`;
    throw new BlockedError({ code: 'hidden_rows', store, table: name, message });
  }
  return { ...means, summary, rule, graph, table, notebook };
}

function termsOf({ subject, store, table, after, from, where }: RetentionRule): string {
  return createHash('sha256')
    .update(JSON.stringify([subject, store, table, after, from, where]))
    .digest('hex');
}

/** With a notice, a row is due only once the notice that covered it is old enough. */
async function datesFor({ ledger, rule, summary }: Run): Promise<Dates> {
  const now = new Date();
  const cutoff = addDuration(now, rule.after, -1).getTime();
  if (!rule.notice) return { cutoff };
  const horizonBy = async (time: Date): Promise<number> => {
    const where = { rule: summary.rule, terms: termsOf(rule), noticedAt: { lte: time } };
    const { _max } = await ledger.prisma.retentionRun.aggregate({ where, _max: { horizon: true } });
    return _max.horizon?.getTime() ?? -Infinity;
  };
  const horizon = addDuration(addDuration(now, rule.notice.before), rule.after, -1).getTime();
  const ripe = await horizonBy(addDuration(now, rule.notice.before, -1));
  return { cutoff: Math.min(cutoff, ripe), noticeBetween: [await horizonBy(now), horizon] };
}

async function begin(run: Run, { allow = 0 }: RetentionInput): Promise<Progress> {
  const { summary, rule, table } = run;
  const dates = await datesFor(run);
  const found = await survey(run, dates);
  const cutoff = Number.isFinite(dates.cutoff) ? new Date(dates.cutoff).toISOString() : undefined;
  const archive = rule.archive && { ...rule.archive, prefix: `${rule.archive.prefix}${summary.rule}/${summary.id}/` };
  Object.assign(summary, {
    total: found.total,
    due: found.due.rows,
    cutoff,
    archive: summary.dryRun ? undefined : archive,
  });
  summary.counts = addCounts({}, { undated: found.undated });
  // Mail to the wrong people cannot be called back either.
  const taken = Math.max(found.due.rows, rule.subject ? found.notice.rows : 0);
  if (taken * 100 > found.total * rule.maxPercent && taken > allow) {
    const message = `The rule would take ${taken} of the ${found.total} rows of ${table.name}, which is over ${rule.maxPercent}%. If that is right, confirm it: efface retention run ${summary.rule} --allow ${taken}`;
    summary.problems = [{ code: 'too_many_rows', store: table.store, table: table.name, message }];
    summary.toConfirm = taken;
    if (!summary.dryRun) summary.state = 'needs_confirmation';
  }
  const [horizon, next] = [dates.noticeBetween?.[1], { notice: 0, due: 0 }];
  const progress = { summary, terms: termsOf(rule), horizon, survey: found, noticed: false, next };
  if (summary.state === 'running') await run.notebook.put({ [PROGRESS]: progress });
  return progress;
}

/** Gives how long to wait, if the nightly window closes first. */
async function work(run: Run, progress: Progress, { scheduled }: RetentionInput): Promise<number | undefined> {
  const { summary, rule, notebook, ledger } = run;
  const { next, survey: found } = progress;
  const begun = await notebook.get(`batch/${next.due}/${BEGUN}`);
  const finish = async (kind: 'notice' | 'due', act: (rows: Row[]) => Promise<Outcome>): Promise<void> => {
    const { counts, tables = {} } = await act((await notebook.get<Row[]>(batchName(kind, next[kind]))) ?? []);
    addCounts(summary.counts, counts);
    for (const [id, more] of Object.entries(tables)) summary.tables[id] = addCounts(summary.tables[id] ?? {}, more);
    const done = next[kind]++;
    await notebook.put({ [PROGRESS]: progress });
    if (kind === 'due') await notebook.remove(`batch/${done}/`);
    await save(ledger, summary);
  };
  if (progress.terms !== termsOf(rule)) {
    const remedy = begun ? 'Put it back until this batch has ended.' : 'The next run follows the new rule.';
    throw new BlockedError({ code: 'map_changed', message: `The rule was changed during the run. ${remedy}` });
  }
  if (rule.notice && progress.horizon !== undefined && !progress.noticed) {
    while (rule.subject && next.notice < found.notice.batches)
      await finish('notice', (rows) => tellSubjects(run, rows));
    if (!summary.dryRun) await giveNotice(run, progress);
    if (!rule.subject) addCounts(summary.counts, { noticed: found.notice.rows });
    progress.noticed = true;
    await notebook.put({ [PROGRESS]: progress });
  }
  const { window } = run.site.map.policy;
  while (next.due < found.due.batches) {
    const opening = scheduled && window && !rule.subject ? nextOpening(window, new Date()) : undefined;
    if (opening) {
      const message = `It was scheduled, so it waits for the policy's window, which opens at ${opening.toISOString()}.`;
      await save(ledger, { ...summary, problems: [{ code: 'outside_window', message }] });
      return Math.max(1000, opening.getTime() - Date.now());
    }
    await finish('due', (rows) => (rule.subject ? requestErasures(run, rows) : eraseOldRows(run, rows, next.due)));
  }
  return undefined;
}

async function giveNotice({ rule, summary, table, ledger }: Run, { survey: found, horizon = 0, terms }: Progress) {
  const { notice } = rule;
  if (notice?.to && found.notice.rows > 0) {
    const day = addDuration(new Date(), notice.before).toISOString().slice(0, 10);
    const what = rule.subject
      ? `request the erasure of up to ${countOf(found.notice.rows, 'inactive subject')} of the kind ${rule.subject}`
      : `erase up to ${countOf(found.notice.rows, 'row')} of ${table.id}, with what they own,`;
    const text = `The retention rule ${summary.rule} will ${what} on or after ${day}.\nTo keep any, place a legal hold or change the rule before then.\n`;
    await sendMail(notice, { to: notice.to, subject: notice.subject ?? `Retention notice: ${summary.rule}`, text });
  }
  const data = { terms, horizon: new Date(horizon), noticedAt: new Date() };
  await ledger.prisma.retentionRun.update({ where: { id: summary.id }, data });
}

/** Signs the report, and audits the run, in one transaction. */
function conclude({ ledger, site }: Means, summary: RetentionRun): Promise<void> {
  summary.endedAt = new Date().toISOString();
  const { id, rule, state, dryRun, by, counts } = summary;
  const report = ledger.keys.sign({ version: 1, report: 'retention', mapDigest: site.map.digest, ...summary });
  return ledger.transaction(async (queries) => {
    await queries.retentionRun.update({ where: { id }, data: { state, summary, report } });
    const detail = { run: id, rule, state, dryRun, counts };
    await ledger.audit.appendWithin(queries, [{ event: 'retention_run', actor: by, detail, once: `${id}/ended` }]);
  });
}
