import assert from 'node:assert/strict';
import { rmSync, utimesSync } from 'node:fs';
import { sqlite } from '../servers/sqlite.js';
import { query } from '../support/sql.js';
import { closeSites, openBackups } from './backups.js';

const DAY_MS = 86_400_000;
const START = Math.floor(Date.now() / 1000) * 1000;
const day = (count: number) => new Date(START + count * DAY_MS);

async function open(context: Mocha.Context, backup = {}, invoices = '') {
  const url = await (await sqlite(context)).createDatabase();
  await query(
    url,
    `create table users (id int primary key); create table invoices (id int primary key, user_id int, issued date); insert into users values (1); ${invoices}`,
  );
  const retained = {
    ownedBy: [{ column: 'user_id', table: 'users' }],
    erase: 'delete',
    retain: { for: '100d', from: 'issued', basis: 'Tax' },
    set: { user_id: null },
  };
  const backups = openBackups({
    url,
    subject: { table: 'users', identifiers: { id: 'id' } },
    tables: { users: { erase: 'delete' }, invoices: retained },
    backup: { method: 'expire', keptFor: '35d', ...backup },
  });
  const made = (name: string, at: Date) => {
    backups.put(name, `sealed ${name}`);
    utimesSync(backups.path(name), at, at);
  };
  return { ...backups, made };
}

describe('backups that are left to expire', () => {
  after(closeSites);

  it('is recoverable until the last one from before ages out, blocks while that is there, and ignores newer ones', async function () {
    const backups = await open(this);
    backups.made('a', day(-9));
    backups.made('b', day(-1));
    const job = await backups.eraseLive({ id: '1' });
    const { report, revisitAt } = await backups.finish(job);
    assert.deepEqual(
      [report.outcome, report.until, revisitAt, report.counts],
      ['recoverable', day(34).toISOString(), day(34), { recoverable: 2 }],
    );
    assert.equal(backups.get('b').toString(), 'sealed b');

    backups.made('c', day(1));
    rmSync(backups.path('a'));
    const early = await backups.followUp(job, day(30), ['nightly']);
    assert.equal((await backups.finish(early)).report.until, day(34).toISOString());
    const due = await backups.followUp(early, day(34), ['nightly']);
    await assert.rejects(
      backups.finish(due),
      ({ problems: [{ code, message }] }) => code === 'backup_overdue' && message.includes('such as b,'),
    );
    rmSync(backups.path('b'));
    const last = await backups.finish(due);
    assert.deepEqual([last.report.outcome, last.revisitAt], ['erased', undefined]);
  });

  it('counts a backup that was still being made', async function () {
    const backups = await open(this, { takes: '1d' });
    const job = await backups.eraseLive({ id: '1' }, { now: () => day(0) });
    assert.equal((await backups.finish(job)).report.until, day(36).toISOString());
    backups.made('slow', day(0.5));
    await assert.rejects(backups.finish(await backups.followUp(job, day(36), ['nightly'])), /such as slow/);
  });

  it('waits again for the backups that hold retained rows', async function () {
    const backups = await open(this, {}, `insert into invoices values (1, 1, '${day(0).toISOString()}');`);
    backups.made('a', day(-1));
    const job = await backups.eraseLive({ id: '1' });
    assert.equal((await backups.finish(job)).report.until, day(135).toISOString());
    rmSync(backups.path('a'));
    backups.made('b', day(99));
    const second = await backups.followUp(job, day(34));
    const { report, revisitAt } = await backups.finish(second);
    assert.deepEqual([report.outcome, revisitAt], ['retained', day(100)]);
    const third = await backups.finish(await backups.followUp(second, day(100)));
    assert.deepEqual([third.report.outcome, third.revisitAt], ['recoverable', day(134)]);
  });
});
