import { addDuration } from '../../duration.js';
import { allFingerprints } from '../../engine/fingerprints.js';
import { instantOf } from '../../engine/rows/replaced.js';
import { BlockedError } from '../../errors.js';
import { sendMail } from '../../stores/processors/mail.js';
import { isAddress } from '../../stores/processors/mail-config.js';
import { findAll, type Row } from '../../stores/rows.js';
import { isBlank } from '../../stores/values.js';
import { pin } from '../pin.js';
import { addCounts, type Counts, type Outcome, type Run } from './context.js';
import { doneMark, markDone, stillDue } from './survey.js';

interface Inactive {
  surveyed: Row;
  identifiers: Record<string, string>;
  email?: string;
}

/** Those of a batch who are still inactive, and whom a request may erase. The others are counted. */
async function* inactiveIn(run: Run, rows: Row[], counts: Counts): AsyncGenerator<Inactive> {
  const { site, ledger, table, rule } = run;
  const subject = rule.subject ?? '';
  const named = Object.entries(site.map.subjects[subject]?.identifiers ?? {});
  const columns = [...new Set([...table.shape.key, rule.from, ...named.map(([, column]) => column)])];
  const store = await site.stores.rows(table.store);
  for (const row of await findAll(store, { table: table.name, filter: stillDue(run, rows) }, columns)) {
    run.signal.throwIfAborted();
    const cell = (column: string): string => row[columns.indexOf(column)] ?? '';
    const given = named.filter(([, column]) => !isBlank(cell(column)));
    const byKey = given.filter(([, column]) => table.shape.key.length === 1 && column === table.shape.key[0]);
    const identifiers = Object.fromEntries((byKey.length > 0 ? byKey : given).map(([name, at]) => [name, cell(at)]));
    const pinned =
      given.length > 0 &&
      (await pin(site, ledger, { subject, identifiers, by: 'retention' }).catch((error) => {
        if (!(error instanceof BlockedError)) throw error;
      }));
    if (!pinned) addCounts(counts, { restricted: 1 });
    else if ((await ledger.holds.matching(allFingerprints(pinned.fingerprints))).length > 0)
      addCounts(counts, { held: 1 });
    else {
      const surveyed = [...table.shape.key, rule.from].map(cell);
      yield { surveyed, identifiers, email: pinned.subject.identifiers.email?.[0]?.trim() };
    }
  }
}

/** Each becomes an ordinary request, with the policy's approval and grace. A cancelled one is not sent again. */
export async function requestErasures(run: Run, rows: Row[]): Promise<Outcome> {
  const counts: Counts = {};
  const requested: Row[] = [];
  for await (const { surveyed, identifiers } of inactiveIn(run, rows, counts)) {
    requested.push(surveyed);
    if (run.summary.dryRun) continue;
    const terms = { requestedBy: `retention rule ${run.summary.rule}`, idempotencyKey: doneMark(run, surveyed) };
    await run.client.request({ subject: run.rule.subject ?? '', identifiers, ...terms });
  }
  if (!run.summary.dryRun) await markDone(run, requested);
  return { counts: addCounts(counts, { requested: requested.length }) };
}

/** Tells each person the first day on which they may be erased. */
export async function tellSubjects(run: Run, rows: Row[]): Promise<Outcome> {
  const { notice, after } = run.rule;
  const counts: Counts = {};
  for await (const { surveyed, email } of inactiveIn(run, rows, {})) {
    if (!notice || !email || !isAddress(email)) {
      addCounts(counts, { unreachable: 1 });
      continue;
    }
    const name = `told/${doneMark(run, surveyed)}`;
    let told = await run.notebook.get<string>(name);
    if (!told && !run.summary.dryRun) {
      const due = [addDuration(instantOf(surveyed.at(-1) ?? ''), after), addDuration(new Date(), notice.before)];
      const day = new Date(Math.max(...due.map(Number))).toISOString().slice(0, 10);
      const opening = notice.text ?? 'You have not used your account for a long time. To keep it, use it again.';
      const text = `${opening}\n\nOtherwise your personal data will be erased on or after ${day}.\n`;
      told = await sendMail(notice, { to: email, subject: notice.subject ?? 'Your data will be erased', text }).then(
        () => 'noticed',
        (error) => {
          if (error instanceof BlockedError && error.problems[0]?.code === 'recipient_refused') return 'unreachable';
          throw error;
        },
      );
      await run.notebook.put({ [name]: told });
    }
    addCounts(counts, { [told ?? 'noticed']: 1 });
  }
  return { counts };
}
