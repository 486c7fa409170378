import { countOf } from '../../count-of.js';
import { UsageError } from '../../errors.js';
import { readArchive } from '../../rights/retention/archive.js';
import { getRun, listRuns, rulesOf, startRun } from '../../rights/retention/runs.js';
import { syncRules } from '../../rights/retention/schedules.js';
import type { RetentionRun } from '../../rights/shapes.js';
import { actorOf } from '../actor.js';
import { EXIT } from '../exit.js';
import { withLedger } from '../ledger-session.js';
import type { GlobalOptions } from '../options.js';
import { describeProblem, note, printResult, table } from '../output.js';
import { withSession } from '../session.js';
import { writeOut } from './out-file.js';
import { watch } from './watch.js';

export interface RunOptions extends GlobalOptions {
  dryRun?: boolean;
  allow?: number;
  by?: string;
}

const NO_RUN = 'There is no run with that id. See: efface retention list';

const countsText = (counts: Record<string, number>): string =>
  Object.entries(counts)
    .map(([name, count]) => `${count} ${name}`)
    .join(', ') || 'nothing';

function describeRun({ id, state, dryRun, due, total, counts, tables, problems }: RetentionRun): string {
  return [
    `${id}: ${state}${dryRun ? ' (dry run: nothing was changed)' : ''}`,
    `${due} of ${countOf(total, 'row')} due. In all: ${countsText(counts)}.`,
    table(Object.entries(tables).map(([name, ofTable]) => [`  ${name}`, countsText(ofTable)])),
    ...problems.map(describeProblem),
  ]
    .filter(Boolean)
    .join('\n');
}

export function list(options: GlobalOptions): Promise<void> {
  return withSession(options, async ({ operations, ledger }) => {
    const rules = rulesOf((await operations.site()).latest.map);
    const { items: runs } = await listRuns(ledger, { limit: 20 });
    const ruleRows = rules.map((rule) => [
      rule.name,
      rule.subject ?? `${rule.store}.${rule.table}`,
      `${rule.after} from ${rule.from}`,
      rule.every,
    ]);
    const runRows = runs.map((run) => [
      run.id,
      run.rule,
      run.startedAt,
      run.state + (run.dryRun ? ' (dry)' : ''),
      countsText(run.counts),
    ]);
    printResult(options, { rules, runs }, () =>
      [
        rules.length > 0 ? table([['RULE', 'ON', 'AFTER', 'EVERY'], ...ruleRows]) : 'The map has no retention rules.',
        runs.length > 0 ? table([['RUN', 'RULE', 'STARTED', 'STATE', 'COUNTS'], ...runRows]) : 'No runs yet.',
      ].join('\n\n'),
    );
  });
}

export function run(options: RunOptions, rule: string): Promise<void> {
  return withSession(options, async ({ operations, ledger, ensureWorker }) => {
    const { dryRun, allow } = options;
    const started = await startRun(operations, { rule, dryRun, allow, by: actorOf(options) });
    note(`Running as ${started.id}`);
    await ensureWorker();
    const ended = await watch(started, 'running', () => getRun(ledger, started.id));
    printResult(options, ended, describeRun);
    if (ended.state !== 'completed') process.exitCode = ended.state === 'failed' ? EXIT.failure : EXIT.blocked;
  });
}

export function report(options: GlobalOptions, id: string): Promise<void> {
  return withLedger(async (ledger) => {
    const row = await ledger.prisma.retentionRun.findUnique({ where: { id } });
    const jws = row?.report;
    if (!jws) throw new UsageError(row ? 'That run has not ended, so it has no report yet.' : NO_RUN);
    printResult(options, { run: row.summary, jws }, () => jws);
  });
}

export function archive(options: GlobalOptions & { out: string; by?: string }, id: string): Promise<void> {
  return withSession(options, async ({ operations, ledger }) => {
    const summary = await getRun(ledger, id);
    if (!summary) throw new UsageError(NO_RUN);
    await ledger.audit.append({ event: 'archive_read', actor: actorOf(options), detail: { run: id } });
    let records = 0;
    await (await operations.site()).use((site) => {
      async function* lines(run: RetentionRun): AsyncGenerator<string> {
        for await (const record of readArchive(site, ledger, run)) {
          records++;
          yield `${JSON.stringify(record)}\n`;
        }
      }
      return writeOut(options.out, async () => lines(summary));
    });
    printResult(options, { out: options.out, records }, () => `Wrote ${countOf(records, 'record')} to ${options.out}.`);
  });
}

export function sync(options: GlobalOptions): Promise<void> {
  return withSession(options, async ({ operations }) => {
    const schedules = await syncRules(operations.client, (await operations.site()).latest.map);
    const rows = schedules.map(({ schedule, every }) => [schedule, every]);
    printResult(options, { schedules }, () =>
      rows.length > 0 ? table([['SCHEDULE', 'EVERY'], ...rows]) : 'The map has no retention rules.',
    );
  });
}
