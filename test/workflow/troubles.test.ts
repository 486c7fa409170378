import assert from 'node:assert/strict';
import { freePort } from '../servers/kit.js';
import { postgres } from '../servers/postgres.js';
import { eventually } from '../support/eventually.js';
import { relay } from '../support/relay.js';
import { connected, query } from '../support/sql.js';
import { codesOf, openShop, type Shop, shopMap } from './shop.js';

describe('a request in trouble', () => {
  let shop: Shop;
  before(async function () {
    shop = await openShop(this);
  });
  beforeEach(() => shop.writeMap(shopMap()));
  afterEach(() => shop.sql('drop table if exists notes; drop function if exists meddle cascade'));
  after(() => shop?.stop());

  const owned = { ownedBy: [{ column: 'user_id', table: 'users' }], erase: 'delete' };
  const trigger = (table: string, body: string) =>
    shop.sql(`create function meddle() returns trigger language plpgsql as $$ begin ${body} end $$;
      create trigger meddle before delete on ${table} for each row execute function meddle()`);

  it('blocks with nothing destroyed, and retry goes on with the mended map', async () => {
    const { id: user } = await shop.addUser();
    await shop.sql(
      `create table notes (id int primary key, user_id int references users on delete cascade); insert into notes values (1, ${user}), (2, 1)`,
    );
    const database = await shop.watch();
    const blocked = await shop.erase('user', { id: user });
    assert.deepEqual(
      [blocked.state, codesOf(blocked), blocked.problems[0].table],
      ['blocked', ['uncovered_link'], 'notes'],
    );
    shop.writeMap('version: 1\nsubjcts: {}');
    await shop.client.retry(blocked.id);
    assert.deepEqual(codesOf(await shop.client.wait(blocked.id)), ['bad_map']);
    await database.unchanged();

    shop.writeMap(shopMap({ tables: { notes: owned } }));
    await shop.client.retry(blocked.id, { by: 'engineer' });
    assert.equal((await shop.client.wait(blocked.id)).state, 'completed');
    assert.deepEqual(await shop.sql('select id from notes'), [{ id: 2 }]);
    assert.deepEqual(Object.keys(await database.since()).sort(), ['notes', 'orders', 'users']);
  });

  it('blocks on a copy that the map forgot, and erases it once the map has the link', async () => {
    const { id: user, email } = await shop.addUser();
    await shop.sql(
      `create table notes (id int primary key, address text); insert into notes values (1, '${email}'), (2, 'x${email}')`,
    );
    const blocked = await shop.erase('user', { id: user });
    assert.deepEqual([codesOf(blocked), blocked.problems[0].column], [['residue_found'], 'address']);
    await assert.rejects(shop.client.cancel(blocked.id), /can no longer be cancelled/);
    shop.writeMap(
      shopMap({ tables: { notes: { ownedBy: [{ column: 'address', identifier: 'user.email' }], erase: 'delete' } } }),
    );
    await shop.client.retry(blocked.id);
    assert.equal((await shop.client.wait(blocked.id)).final, true);
    assert.deepEqual(await shop.sql('select id from notes'), [{ id: 2 }]);
    assert.deepEqual((await shop.certificate(blocked.id)).stores[0].counts, { deleted: 4 });
  });

  it('shows a waiver, its author and its reason on the certificate, which is then not final', async () => {
    const { id: user, email } = await shop.addUser();
    await shop.sql(`create table notes (line text); insert into notes values ('sent to ${email}')`);
    const database = await shop.watch();
    const { id } = await shop.erase('user', { id: user });
    await assert.rejects(shop.client.waive(id, { by: 'officer' }), /needs by and reason/);
    await shop.client.waive(id, { by: 'officer', reason: `The log of ${email} rotates tonight` });
    await shop.until(id, 'completed');
    const waived = (await shop.ledger.audit.list({ request: id })).items.find(({ event }) => event === 'waived');
    assert.deepEqual(waived.detail, { reason: 'The log of [the subject] rotates tonight' });
    const { final, stores, sweep, notCovered } = await shop.certificate(id);
    assert.deepEqual(
      [final, sweep, stores[0].outcome, stores[0].by, stores[0].reason],
      [false, 'residue', 'waived', 'officer', 'The log of [the subject] rotates tonight'],
    );
    assert.deepEqual(
      notCovered.map(({ code, table }) => [code, table]),
      [
        ['undecided_table', 'notes'],
        ['residue_found', 'notes'],
      ],
    );
    await database.onlyErased(user);
  });

  it('never certifies a row that a trigger keeps', async () => {
    const { id: user } = await shop.addUser();
    const database = await shop.watch();
    await trigger('orders', 'return null;');
    const blocked = await shop.erase('user', { id: user });
    assert.deepEqual(codesOf(blocked), ['still_present']);
    assert.equal(await shop.ledger.certificates.get(blocked.id), undefined);
    await shop.sql('drop function meddle cascade');
    await shop.client.retry(blocked.id);
    await shop.until(blocked.id, 'completed');
    await database.onlyErased(user);
    assert.deepEqual((await shop.certificate(blocked.id)).stores[0].counts, { deleted: 3 });
  });

  it('leaves a row that changed hands while the erasure was blocked, with all that hangs from it', async () => {
    const { id: user } = await shop.addUser();
    await shop.sql(
      `create table notes (id int primary key, order_id int references orders); insert into notes values (1, ${user}01), (2, ${user}02)`,
    );
    shop.writeMap(
      shopMap({ tables: { notes: { ownedBy: [{ column: 'order_id', table: 'orders' }], erase: 'delete' } } }),
    );
    await trigger('notes', "raise exception 'not now';");
    const { id, state } = await shop.erase('user', { id: user });
    assert.equal(state, 'blocked');
    await shop.sql(`drop function meddle cascade; update orders set user_id = 1 where id = ${user}01`);
    const database = await shop.watch();
    await shop.client.retry(id);
    await shop.until(id, 'completed');
    const removed = Object.entries(await database.since()).map(([table, { removed }]) => [
      table,
      removed.map((row) => Number(row.id)),
    ]);
    assert.deepEqual(removed.sort(), [
      ['notes', [2]],
      ['orders', [user * 100 + 2]],
      ['users', [user]],
    ]);
    const { stores, notCovered } = await shop.certificate(id);
    assert.deepEqual(
      [stores[0].counts, notCovered.map(({ code }) => code)],
      [{ deleted: 3 }, ['changed_hands', 'changed_hands']],
    );
  });

  it('never certifies a row that a trigger hands to a placeholder', async () => {
    const { id: user } = await shop.addUser();
    await trigger('orders', 'update orders set user_id = 1 where id = old.id; return null;');
    assert.deepEqual(codesOf(await shop.erase('user', { id: user })), ['still_present']);
  });

  it('blocks when a newcomer has taken the key during the grace', async () => {
    await shop.sql('alter table users add created_at timestamptz default now()');
    const { id: user } = await shop.addUser();
    const [reused, unused] = [await shop.request({ id: user }), await shop.request({ id: 7000 })];
    for (const id of [reused, unused]) await shop.until(id, 'grace');
    await shop.sql(`delete from orders where user_id = ${user}; delete from users where id = ${user};
      insert into users (id, email, active) values (${user}, 'first@example.com', true), (7000, 'second@example.com', true)`);
    const database = await shop.watch();
    for (const id of [reused, unused]) {
      await shop.client.expedite(id);
      assert.deepEqual(codesOf(await shop.client.wait(id)), ['ambiguous_subject']);
    }
    await database.unchanged();
    await shop.sql('alter table users drop created_at');
  });

  it('pauses between batches for a hold placed in mid-erasure', async () => {
    const { id: user } = await shop.addUser();
    const database = await shop.watch();
    let id: string;
    let hold;
    await connected(shop.url, async (run) => {
      await run(`begin; select from orders where user_id = ${user} for update`);
      id = await shop.request({ id: user }, { grace: '0' });
      await eventually(
        async () =>
          (
            await shop.sql(
              "select from pg_stat_activity where wait_event_type = 'Lock' and datname = current_database() and clock_timestamp() - query_start > '0.6 s'",
            )
          ).length > 0,
      );
      hold = await shop.operations.hold('user', { id: String(user) }, { by: 'counsel', reason: 'Case 2' });
      await run('commit');
    });
    await shop.until(id, 'held');
    assert.equal((await shop.sql(`select from users where id = ${user}`)).length, 1);
    await shop.operations.release(hold.id, 'counsel');
    await shop.until(id, 'completed');
    await database.onlyErased(user);
  });

  describe('with a store that is down', () => {
    let notesUrl: string;
    let port: number;
    beforeEach(async function () {
      notesUrl = await (await postgres(this)).createDatabase();
      port = await freePort();
      const url = Object.assign(new URL(notesUrl), { port }).href;
      const notes = { ownedBy: [{ column: 'user_id', store: 'db', table: 'users' }], erase: 'delete' };
      shop.writeMap(shopMap({ stores: { side: { type: 'postgres', url, tables: { notes } } } }));
    });

    it('shows it in the status, erases the others, and goes on when it is back', async () => {
      const { id: user } = await shop.addUser();
      await query(
        notesUrl,
        `create table notes (id int primary key, user_id int); insert into notes values (1, ${user}), (2, 1)`,
      );
      const database = await shop.watch();
      const id = await shop.request({ id: user }, { grace: '0' });
      const status = await shop.until(
        id,
        ({ problems, stores }) => problems.length > 0 && stores.db.state === 'written',
      );
      assert.deepEqual(
        [status.state, codesOf(status), status.problems[0].store],
        ['erasing', ['store_unreachable'], 'side'],
      );
      assert.doesNotMatch(JSON.stringify(status), /test-password/);
      await database.onlyErased(user);
      const back = await relay(port, notesUrl);
      assert.deepEqual((await shop.client.wait(id)).problems, []);
      back.close();
      assert.deepEqual(await query(notesUrl, 'select id from notes'), [{ id: 2 }]);
    });

    it('goes on without it when it is waived by name', async () => {
      const { id: user } = await shop.addUser();
      const database = await shop.watch();
      const id = await shop.request({ id: user }, { grace: '0' });
      await shop.until(id, ({ problems }) => problems.length > 0);
      await assert.rejects(shop.client.waive(id, { by: 'officer', reason: 'Retired' }), /name the store/);
      await shop.client.waive(id, { by: 'officer', reason: 'Retired', store: 'side' });
      await shop.until(id, 'completed');
      const { stores } = await shop.certificate(id);
      assert.deepEqual(
        stores.map(({ outcome, verified }) => [outcome, verified === 'Not verified']),
        [
          ['erased', false],
          ['waived', true],
        ],
      );
      await database.onlyErased(user);
    });
  });
});
