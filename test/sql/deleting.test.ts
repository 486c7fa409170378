import assert from 'node:assert/strict';
import { eventually } from '../support/eventually.js';
import { connected } from '../support/sql.js';
import { contents } from './contents.js';
import { ALL, type Bed, fails, is, MYSQL, NETWORKED, numbers, on } from './fixture.js';

const USERS = 'create table users (id int primary key); insert into users values (1), (2);';
const rowsOf = (table: string, ...ids: number[]) => ({ table, filter: [is('id', ...ids.map(String))] });

function cycle(bed: Bed, rule: string, nullable = 'not null'): string {
  const back = `foreign key (b) references b (id) on delete ${rule}`;
  const isLite = bed.name === 'sqlite';
  return `${isLite ? 'pragma foreign_keys = off;' : ''}
    create table a (id int primary key, b int ${nullable} ${isLite ? `, ${back}` : ''});
    create table b (id int primary key, a int not null, foreign key (a) references a (id) on delete ${rule});
    insert into a values (1, 1), (2, 2); insert into b values (1, 1), (2, 2), (3, 2);
    ${isLite ? '' : `alter table a add ${back}`}`;
}

describe('SQL deletes', () => {
  on(ALL, 'never cascade, whatever the rule', async (bed) => {
    const store = await bed.with(USERS);
    await store.schema();
    for (const rule of ['cascade', 'set null', 'restrict', 'no action']) {
      // Made after the schema was read, as by a migration during an erasure.
      await bed.sql(
        `create table notes (id int, u int, foreign key (u) references users (id) on delete ${rule}); insert into notes values (1, 1)`,
      );
      const before = await contents(bed.url);
      await fails(store.delete([rowsOf('users', 1, 2)]), 'blocked', 'still_referenced');
      assert.deepEqual(await contents(bed.url), before);
      await bed.sql('drop table notes');
    }
    assert.equal(await store.delete([rowsOf('users', 1)]), 1);
    assert.equal(await store.delete([rowsOf('users', 1)]), 0);
  });

  on(ALL, "see a reference that holds only by the key's own collation", async (bed) => {
    const type = { postgres: 'citext', mariadb: 'varchar(9)', mysql8: 'varchar(9)', sqlite: 'text collate nocase' }[
      bed.name
    ];
    const store =
      await bed.with(`${bed.name === 'postgres' ? 'create schema more; create extension citext schema more; set search_path = public, more;' : ''}
      create table users (id ${type} primary key); insert into users values ('ann');
      create table notes (u ${bed.name === 'sqlite' ? 'text' : type}, foreign key (u) references users (id) on delete cascade); insert into notes values ('ANN')`);
    await fails(store.delete([{ table: 'users', filter: [is('id', 'ann')] }]), 'blocked', 'still_referenced');
  });

  on(ALL, 'take a parent with its children, but not without them', async (bed) => {
    for (const [at, rule] of ['cascade', 'restrict'].entries()) {
      const table = `posts${at}`;
      const store = await bed.with(`${at === 0 ? numbers(30) : ''}
        create table ${table} (id int primary key, owner int, parent int not null, foreign key (parent) references ${table} (id) on delete ${rule});
        insert into ${table} select n, case when n < 30 then 1 else 2 end, case when n in (1, 30) then n else n - 1 end from numbers order by n`);
      await fails(store.delete([rowsOf(table, 1, 2)]), 'blocked', 'still_referenced');
      assert.equal(await store.delete([{ table, filter: [is('owner', '1')] }]), 29);
      assert.deepEqual(await bed.column(`select id from ${table}`), [30]);
    }
  });

  for (const rule of ['cascade', 'restrict']) {
    on(ALL, `take a NOT NULL cycle as one, under ${rule}`, async (bed) => {
      const store = await bed.with(cycle(bed, rule));
      const before = await contents(bed.url);
      await fails(store.delete([rowsOf('a', 2), rowsOf('b', 2)]), 'blocked', 'still_referenced');
      assert.deepEqual(await contents(bed.url), before);
      assert.equal(await store.delete([rowsOf('a', 2), rowsOf('b', 2), rowsOf('b', 2, 3)]), 3);
      assert.deepEqual([await bed.column('select id from a'), await bed.column('select id from b')], [[1], [1]]);
    });
  }

  on(MYSQL, 'leave no orphan in a database that the user cannot see', async (bed) => {
    const other = `${bed.database}_other`;
    await bed.sql(`${cycle(bed, 'restrict', 'null')}; create database ${other};
      create table ${other}.c (a int, foreign key (a) references ${bed.database}.a (id)); insert into ${other}.c values (1)`);
    bed.atEnd(() => bed.sql(`drop database ${other}`));
    const store = await bed.open({
      url: await bed.user(`grant select, update, delete on ${bed.database}.* to {user}`),
    });
    const before = await contents(bed.url);
    await fails(store.delete([rowsOf('a', 1), rowsOf('b', 1)]), 'blocked', 'still_referenced');
    assert.deepEqual(await contents(bed.url), before);
    assert.equal(await store.delete([rowsOf('a', 2), rowsOf('b', 2, 3)]), 3);
  });

  on(MYSQL, 'refuse when a table of the same database is out of sight', async (bed) => {
    await bed.sql(
      `${USERS} create table notes (u int, foreign key (u) references users (id) on delete cascade); insert into notes values (1)`,
    );
    const url = await bed.user(`grant all on ${bed.database}.users to {user}`);
    const store = await bed.open({ url, tables: { users: { erase: 'delete' } } });
    await fails(store.delete([rowsOf('users', 1)]), 'blocked', 'hidden_rows');
    assert.deepEqual(
      (await store.check()).map(({ code }) => code),
      ['hidden_rows'],
    );
    assert.deepEqual(await bed.column('select u from notes'), [1]);
  });

  on(NETWORKED, 'do not cascade to a row that arrives during the delete', async (bed) => {
    await bed.sql(`${USERS} create table notes (u int, foreign key (u) references users (id) on delete cascade)`);
    const store = await bed.open({ lockTimeout: '60s' });
    const waiting =
      bed.name === 'postgres'
        ? "select 1 from pg_stat_activity where wait_event_type = 'Lock' and datname = current_database()"
        : "select 1 from information_schema.processlist where db = database() and info like '%FOR UPDATE' and id <> connection_id()";
    await connected(bed.url, async (run) => {
      await run('begin');
      await run('insert into notes values (1)');
      const refused = fails(store.delete([rowsOf('users', 1)]), 'blocked', 'still_referenced');
      await eventually(async () => (await bed.column(waiting)).length > 0);
      await run('commit');
      await refused;
    });
    assert.deepEqual(await bed.column('select u from notes'), [1]);
  });

  on(['postgres'], 'need no right to update, and block when a referrer is hidden', async (bed) => {
    await bed.sql(
      `${USERS} create table notes (u int references users on delete cascade); insert into notes values (1)`,
    );
    const store = await bed.open({ url: await bed.user('grant select, delete on users, notes to {user}') });
    assert.equal(await store.delete([rowsOf('users', 2)]), 1);
    await bed.sql('alter table notes enable row level security');
    await fails(store.delete([rowsOf('users', 1)]), 'blocked', 'hidden_rows');
  });

  on(['postgres'], 'tell apart rows of partitions and heirs that share an address or a key', async (bed) => {
    const store = await bed.with(`
      create table events (id int, mail text, part int) partition by list (part);
      create table events_1 partition of events for values in (1); create table events_2 partition of events for values in (2);
      create table logs (id int primary key, mail text, part int); create table logs_old () inherits (logs);
      insert into events values (1, 'ann@x.org', 1), (1, 'änn@x.org', 2);
      insert into logs values (1, 'änn@x.org', 2); insert into logs_old values (1, 'ann@x.org', 1)`);
    for (const table of ['events', 'logs']) {
      assert.equal(await store.delete([{ table, filter: [{ ...is('mail', 'ann@x.org'), email: true }] }]), 1);
      assert.deepEqual(await bed.column(`select part from ${table}`), [2]);
    }
  });

  on(['postgres'], 'heed a key that is declared on a partition, or points at one', async (bed) => {
    const store = await bed.with(`${USERS}
      create table pay (id int, u int) partition by range (id); create table pay_1 partition of pay for values from (0) to (9);
      alter table pay_1 add primary key (id), add foreign key (u) references users on delete cascade;
      create table refunds (pay int references pay_1 on delete cascade); insert into pay values (1, 1); insert into refunds values (1)`);
    await fails(store.delete([rowsOf('users', 1)]), 'blocked', 'still_referenced');
    await fails(store.delete([rowsOf('pay', 1)]), 'blocked', 'still_referenced');
  });

  on(['sqlite'], 'cope with WITHOUT ROWID, null keys, a column named rowid and a broken foreign key', async (bed) => {
    const store = await bed.with(`pragma foreign_keys = off;
      create table tags (name text collate nocase, n int, owner int, primary key (name, n)) without rowid;
      create table loose (id text primary key, rowid int, owner int references nowhere (id));
      create table sloppy (owner int references loose (missing));
      insert into tags values ('a', 1, 1), ('A', 2, 2); insert into loose values (null, 5, 1), (null, 5, 2)`);
    for (const table of ['tags', 'loose']) {
      assert.equal(await store.delete([{ table, filter: [is('owner', '1')] }]), 1);
      assert.deepEqual(await bed.column(`select owner from ${table}`), [2]);
    }
  });
});
