import assert from 'node:assert/strict';
import { nextOpening } from '../../src/activities/window.js';
import { deadlineFor } from '../../src/deadline.js';
import { addDuration } from '../../src/duration.js';
import { openShop, type Shop, shopMap } from './shop.js';

const DAY = 86_400_000;
const HOUR = 3_600_000;

describe('timers, on the time-skipping server', () => {
  let shop: Shop;
  before(async function () {
    shop = await openShop(this, { skipsTime: true });
  });
  after(() => shop?.stop());
  const skipTo = async (time: string, offset = 0) =>
    shop.skip(Date.parse(time) + offset - (await shop.now()).getTime());
  const days = (from: string, to: string) => Math.round((Date.parse(to) - Date.parse(from)) / DAY);

  it('erases when the grace ends, and not an hour before', async () => {
    const { id: user } = await shop.addUser();
    const database = await shop.watch();
    const id = await shop.request({ id: user });
    const { receivedAt, graceEndsAt, deadline } = await shop.until(id, 'grace');
    assert.deepEqual(
      [days(receivedAt, graceEndsAt), deadline],
      [14, addDuration(Date.parse(receivedAt), '1mo').toISOString()],
    );
    await skipTo(graceEndsAt, -HOUR);
    assert.equal((await shop.client.status(id)).state, 'grace');
    await shop.skip(HOUR + 1000);
    await shop.until(id, 'completed');
    await database.onlyErased(user);
  });

  it('shrinks the grace to keep the deadline', async () => {
    const { id: user } = await shop.addUser();
    const id = await shop.request({ id: user }, { regulation: 'pipa', grace: '30d' });
    const { receivedAt, graceEndsAt, deadline } = await shop.until(id, 'grace');
    assert.deepEqual([days(receivedAt, graceEndsAt), days(receivedAt, deadline)], [9, 10]);
    await assert.rejects(shop.client.extend(id, { reason: 'Complex' }), /pipa allows no extension/);
    await shop.skip(9 * DAY + HOUR);
    await shop.until(id, 'completed');
    assert.ok((await shop.certificate(id)).issuedAt < deadline);
  });

  it('extends a deadline once, which gives the grace back', async () => {
    const { id: user } = await shop.addUser();
    const id = await shop.request({ id: user }, { regulation: 'ccpa', grace: '60d' });
    const { receivedAt, graceEndsAt } = await shop.until(id, 'grace');
    assert.equal(days(receivedAt, graceEndsAt), 44);
    await assert.rejects(shop.client.extend(id, {}), /needs a reason/);
    await assert.rejects(shop.client.extend(id, { reason: 'Complex', until: '2999-01-01' }), /no later than/);
    const { deadline } = await shop.client.extend(id, { by: 'officer', reason: 'Complex' });
    assert.equal(days(receivedAt, deadline), 90);
    await assert.rejects(shop.client.extend(id, { reason: 'Again' }), /once already/);
    await shop.until(id, (status) => days(receivedAt, status.graceEndsAt) === 60);
    await shop.skip(61 * DAY);
    await shop.until(id, 'completed');
    assert.equal((await shop.certificate(id)).deadline, deadline);
  });

  it('waits for the nightly window, unless expedited', async () => {
    const seoul = async (hours: number) =>
      new Date((await shop.now()).getTime() + (9 + hours) * HOUR).toISOString().slice(11, 16);
    shop.writeMap(
      shopMap({ policy: { grace: 0, window: { from: await seoul(6), to: await seoul(10), timezone: 'Asia/Seoul' } } }),
    );
    const [ann, bob] = [await shop.addUser(), await shop.addUser()];
    let database = await shop.watch();
    const [waiting, urgent] = [await shop.request({ id: ann.id }), await shop.request({ id: bob.id })];
    const { resumesAt } = await shop.until(waiting, 'scheduled');
    await shop.until(urgent, 'scheduled');
    await shop.client.expedite(urgent);
    await shop.until(urgent, 'completed');
    await database.onlyErased(bob.id);
    database = await shop.watch();
    assert.equal(Math.round((Date.parse(resumesAt) - (await shop.now()).getTime()) / HOUR), 6);
    await skipTo(resumesAt, 1000);
    await shop.until(waiting, 'completed');
    await database.onlyErased(ann.id);
  });

  it('erases retained rows as each comes due, and revises the certificate until it is final', async () => {
    const { id: user } = await shop.addUser();
    const ago = async (count: number) => new Date((await shop.now()).getTime() - count * DAY).toISOString();
    await shop.sql(`
      create table invoices (id int primary key, user_id int references users, issued timestamptz, phone text);
      create table lines (id int primary key, invoice_id int not null references invoices);
      insert into invoices values (1, ${user}, '${await ago(400)}', '1'), (2, ${user}, '${await ago(300)}', '1'),
        (3, ${user}, '${await ago(200)}', '1'), (4, null, '${await ago(300)}', '2');
      insert into lines values (1, 1), (2, 2), (3, 3), (4, 4);`);
    const invoices = {
      ownedBy: [{ column: 'user_id', table: 'users' }],
      erase: 'delete',
      retain: { for: '365d', from: 'issued', basis: 'Tax law' },
      set: { user_id: null, phone: null },
    };
    shop.writeMap(
      shopMap({
        tables: { invoices, lines: { ownedBy: [{ column: 'invoice_id', table: 'invoices' }], erase: 'delete' } },
      }),
    );
    const left = async () =>
      (await shop.sql('select i.id, phone from invoices i join lines on invoice_id = i.id order by 1')).map(
        Object.values,
      );

    const id = await shop.request({ id: user }, { grace: '0' });
    const first = await shop.until(id, 'completed');
    const { stores, final, issuedAt } = await shop.certificate(id);
    assert.deepEqual(
      [final, stores[0].outcome, stores[0].basis, stores[0].counts],
      [false, 'retained', 'Tax law', { deleted: 5, retained: 4 }],
    );
    assert.deepEqual([days(issuedAt, first.followUpAt), days(issuedAt, stores[0].until)], [65, 165]);
    assert.deepEqual(await left(), [
      [2, null],
      [3, null],
      [4, '2'],
    ]);
    assert.deepEqual(await shop.ledger.vault.get(`${id}#2`, 'subject'), { kind: 'user', identifiers: {} });

    await skipTo(first.followUpAt, 1000);
    const second = await shop.until(id, ({ revision, state }) => revision === 2 && state === 'completed');
    assert.deepEqual(await left(), [
      [3, null],
      [4, '2'],
    ]);
    await skipTo(second.followUpAt, 1000);
    await shop.until(id, (status) => status.final);
    const last = await shop.certificate(id);
    assert.deepEqual([last.revision, last.stores[0].outcome, last.stores[0].counts], [3, 'erased', { deleted: 9 }]);
    assert.deepEqual(await left(), [[4, '2']]);
    assert.deepEqual(
      (await shop.ledger.vault.scopes()).filter((scope) => scope.startsWith(id)),
      [],
    );
    await shop.sql('drop table lines, invoices');
  });

  it('rechecks for late writes, and leaves a newcomer with the same email alone', async function () {
    // This server skips no more time once a child workflow has outlived its parent.
    await shop.stop();
    shop = await openShop(this, { skipsTime: true });
    await shop.sql('create table events (id int primary key, user_id int, email text)');
    const events = {
      ownedBy: [
        { column: 'user_id', table: 'users' },
        { column: 'email', identifier: 'user.email' },
      ],
      erase: 'delete',
    };
    shop.writeMap(shopMap({ policy: { grace: 0, recheck: ['7d'] }, tables: { events } }));
    const { id: user, email } = await shop.addUser();
    const id = await shop.request({ id: user });
    const { followUpAt } = await shop.until(id, 'completed');
    await shop.sql(
      `insert into users (id, email, active) values (9000, '${email}', true); insert into events values (2, 9000, '${email}')`,
    );
    const database = await shop.watch();
    await shop.sql(`insert into events values (1, ${user}, null)`);
    await skipTo(followUpAt, 1000);
    await shop.until(id, ({ revision }) => revision === 2);
    await database.unchanged();
    assert.deepEqual((await shop.certificate(id)).stores[0].tables.events, { deleted: 1 });
  });

  it('rechecks a row with both their id and their email, and takes it only if it is the erased one', async function () {
    await shop.stop();
    shop = await openShop(this, { skipsTime: true });
    await shop.sql("alter table users add created_at timestamptz default '2020-01-02 03:04:05Z'");
    shop.writeMap(shopMap({ policy: { grace: 0, recheck: ['7d'] } }));
    const [anew, restored] = [await shop.addUser(), await shop.addUser()];
    const ids = await Promise.all([anew, restored].map(({ id }) => shop.request({ id })));
    const statuses = await Promise.all(ids.map((id) => shop.until(id, 'completed')));
    await shop.sql(`insert into users (id, email, active, created_at) values (${anew.id}, '${anew.email}', true, now());
      insert into orders values (7, ${anew.id})`);
    const database = await shop.watch();
    await shop.sql(`insert into users (id, email, active) values (${restored.id}, '${restored.email}', true)`);
    await skipTo(statuses.map(({ followUpAt }) => followUpAt).sort()[1], 1000);
    for (const id of ids) await shop.until(id, ({ revision }) => revision === 2);
    await database.unchanged();
    const doubts = async (id: string) =>
      (await shop.certificate(id)).notCovered.filter(({ code }) => code === 'unsure_holder');
    assert.deepEqual(await Promise.all(ids.map(doubts)), [
      [{ code: 'unsure_holder', store: 'db', table: 'users' }],
      [],
    ]);
  });
});

describe('clocks', () => {
  it('counts a GDPR month on the calendar', () => {
    assert.equal(deadlineFor('gdpr', Date.parse('2028-01-31T10:00Z')).toISOString(), '2028-02-29T10:00:00.000Z');
    assert.equal(deadlineFor('gdpr', Date.parse('2026-12-15T10:00Z')).toISOString(), '2027-01-15T10:00:00.000Z');
    assert.equal(deadlineFor('lgpd', Date.parse('2026-12-20T10:00Z')).toISOString(), '2027-01-04T10:00:00.000Z');
  });

  it('finds the next window past midnight and over a change of the clocks', () => {
    const opening = (from: string, to: string, now: string) =>
      nextOpening({ from, to, timezone: 'Europe/Berlin' }, new Date(now))?.toISOString();
    assert.equal(opening('23:00', '02:00', '2027-01-10T00:30Z'), undefined);
    assert.equal(opening('23:00', '02:00', '2027-01-10T01:00Z'), '2027-01-10T22:00:00.000Z');
    assert.equal(opening('04:00', '05:00', '2027-03-27T12:00Z'), '2027-03-28T02:00:00.000Z');
  });
});
