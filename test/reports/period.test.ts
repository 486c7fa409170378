import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { parse } from 'csv-parse/sync';
import type { Ledger } from '../../src/ledger/ledger.js';
import { csvLine } from '../../src/reports/csv.js';
import { overviewOf } from '../../src/reports/overview.js';
import { periodReport, requestsCsv, summaryCsv } from '../../src/reports/period-report.js';
import { certificateFor, useLedgers } from '../ledger/fixture.js';

describe('reports', () => {
  const ledgers = useLedgers();
  const now = new Date('2026-04-10T12:00:00Z');
  const march = { from: '2026-03-01', to: '2026-03-31' };
  let ledger: Ledger;

  async function add(id: string, state: string, receivedAt: string, deadline: string, more: any = {}) {
    const { subject = 'customer', issuedAt, requestedBy, ...status } = more;
    await ledger.requests.open({ id, subject, askedFingerprint: id, receivedAt: new Date(receivedAt), requestedBy });
    await ledger.requests.save(id, { state, deadline, sequence: 1, status: { regulation: 'gdpr', ...status } });
    if (issuedAt)
      await ledger.certificates.issue({ ...certificateFor(id), issuedAt: new Date(issuedAt).toISOString() });
  }

  before(async () => {
    ({ ledger } = await ledgers.create());
    const stores = { shop: { outcome: 'erased' }, crm: { outcome: 'waived' } };
    await add('before', 'cancelled', '2026-02-28T23:59:59Z', '2026-03-28');
    await add('quick', 'completed', '2026-03-01', '2026-04-01', {
      issuedAt: '2026-03-03',
      stores,
      requestedBy: '=1+1',
    });
    await add('late', 'completed', '2026-03-02', '2026-04-02', {
      issuedAt: '2026-04-05',
      stores,
      requestedBy: '김민준',
    });
    await add('followed-up', 'blocked', '2026-03-03', '2026-04-03', { issuedAt: '2026-03-09' });
    await add('overdue', 'blocked', '2026-03-04', '2026-04-04', { problems: [{ code: 'restricted' }] });
    await add('near', 'grace', '2026-03-31T23:59:59Z', '2026-04-15', { subject: 'tenant' });
    const task = { paper: { type: 'manual', state: 'waiting' } };
    await add('after', 'awaiting_others', '2026-04-01', '2026-05-01', { stores: task });
  });

  it('counts a period with both of its days, by the first certificate', async () => {
    assert.deepEqual(await periodReport(ledger, march, { now }), {
      ...march,
      ...{ received: 5, completed: 3, completedLate: 1, overdue: 1 },
      daysToComplete: { median: 6, mean: 14, longest: 34 },
      states: { completed: 2, blocked: 2, grace: 1 },
      subjects: { customer: 4, tenant: 1 },
      regulations: { gdpr: 5 },
      outcomes: { erased: 2, waived: 2 },
    });
  });

  it('leaves out what the reader may not see', async () => {
    const options = { now, visible: { subject: 'tenant' } };
    assert.deepEqual((await periodReport(ledger, march, options)).subjects, { tenant: 1 });
    assert.equal((await overviewOf(ledger, 30, options)).open, 1);
  });

  it('refuses a period that is no period', async () => {
    await assert.rejects(periodReport(ledger, { ...march, to: '2026-02-30' }), /end is not a date/);
    assert.throws(() => requestsCsv(ledger, { from: march.to, to: march.from }), /ends before it starts/);
  });

  it('writes the summary and the requests as CSV', async () => {
    const summary = parse(summaryCsv(await periodReport(ledger, march, { now })), { bom: true });
    assert.ok(summary.some((row) => row.join() === 'days_to_complete,median,6'));
    const rows: any[] = parse(await buffer(requestsCsv(ledger, march, { now })), { bom: true, columns: true });
    assert.deepEqual(
      rows.map((row) => [row.request, row.days_to_complete, row.overdue, row.requested_by]),
      [
        ['quick', '2', 'no', "'=1+1"],
        ['late', '34', 'no', '김민준'],
        ['followed-up', '6', 'no', ''],
        ['overdue', '', 'yes', ''],
        ['near', '', 'no', ''],
      ],
    );
  });

  it('keeps text as text in a spreadsheet', () => {
    const guarded = ['=A1', '+1', '-2', '@SUM(1)', ' =A1', '\t=A1', '＝A1', '007', '1e5', '3/4', 'TRUE', "'x"];
    for (const text of guarded) assert.ok(parse(csvLine([text]))[0]?.[0]?.startsWith("'"), text);
    assert.deepEqual(parse(csvLine(['a "b", c\nd', 'a-b', -2, 'x;=A1'])), [['a "b", c\nd', 'a-b', '-2', "x;'=A1"]]);
  });

  it('gives the overview what needs a person and what is due, soonest first', async () => {
    const { open, overdue, needsPerson, nearDeadline, days, medianDays } = await overviewOf(ledger, 10, { now });
    assert.deepEqual([open, overdue, medianDays], [4, 1, 34]);
    assert.deepEqual(
      needsPerson.items.map(({ id }) => id),
      ['followed-up', 'overdue', 'after'],
    );
    assert.deepEqual(
      nearDeadline.items.map(({ id, codes }) => [id, codes]),
      [
        ['overdue', ['restricted']],
        ['near', []],
      ],
    );
    assert.deepEqual(
      days.map(({ received, completed }) => `${received}${completed}`).join(' '),
      '10 00 00 00 01 00 00 00 00 00',
    );
  });
});
