import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { UsageError } from '../../src/errors.js';
import { openReadOnly } from '../../src/stores/sql/open.js';
import { ALL, fails, ids, is, MYSQL, NETWORKED, on } from './fixture.js';

describe('SQL schemas', () => {
  on(ALL, 'have columns, keys, indexes and triggers', async (bed) => {
    const trigger = {
      postgres:
        'create function noop() returns trigger language plpgsql as $$ begin return old; end $$; create trigger watch after delete on seats for each row execute function noop()',
      mariadb: 'create trigger watch after delete on seats for each row set @x = 1',
      mysql8: 'create trigger watch after delete on seats for each row set @x = 1',
      sqlite: 'create trigger watch after delete on seats begin select 1; end',
    }[bed.name];
    const store = await bed.with(`
      create table seats (n int, org int, name varchar(15) not null, twice int generated always as (n * 2) stored, data json, primary key (org, n));
      create table badges (code varchar(5) not null unique, org int, seat int, foreign key (ORG, seat) references seats (Org, N) on delete cascade);
      create index by_seat on badges (seat, code); create table heap (v int unique); create view names as select name from seats; ${trigger}`);
    const { tables } = await store.schema();
    assert.deepEqual([...tables.keys()].sort(), ['badges', 'heap', 'seats']);
    const [seats, badges] = [tables.get('seats')!, tables.get('badges')!];
    assert.deepEqual([seats.key, badges.key, tables.get('heap')!.key], [['org', 'n'], ['code'], []]);
    assert.deepEqual(
      [...seats.columns.values()].map(({ name, kind, nullable, generated }) => [name, kind, nullable, generated]),
      [
        ['n', 'integer', false, undefined],
        ['org', 'integer', false, undefined],
        ['name', 'text', false, undefined],
        ['twice', 'integer', true, true],
        ['data', 'json', true, undefined],
      ],
    );
    assert.equal(seats.columns.get('name')!.maxLength, 15);
    assert.deepEqual(badges.foreignKeys, [
      { columns: ['org', 'seat'], table: 'seats', references: ['org', 'n'], onDelete: 'cascade' },
    ]);
    assert.ok(badges.indexes.some((index) => index.join() === 'seat,code'));
    assert.deepEqual([seats.triggers, seats.can], [['watch'], { read: true, update: true, delete: true }]);
  });

  on(ALL, 'stay the same object until a migration', async (bed) => {
    const store = await bed.with('create table t (id int primary key, a int)');
    let last = await store.schema();
    await bed.sql('insert into t values (1, 1); create table passing (n int); drop table passing');
    assert.equal(await store.schema(), last);
    for (const migration of [
      'alter table t add b int',
      'alter table t rename column b to c',
      'create unique index u on t (a)',
      'alter table t rename to s',
    ]) {
      await bed.sql(migration);
      assert.notEqual(await store.schema(), last, migration);
      last = await store.schema();
    }
  });

  on(NETWORKED, 'follow a change of rights, also through a role', async (bed) => {
    const role = `${bed.database}_role`;
    const scope = bed.name === 'postgres' ? 't' : `${bed.database}.*`;
    const activate = {
      postgres: '',
      mariadb: `set default role ${role} for {user}`,
      mysql8: `set default role ${role} to {user}`,
    }[bed.name as 'postgres'];
    await bed.sql(`create table t (id int primary key); create role ${role}; grant select on ${scope} to ${role}`);
    const url = await bed.user(`grant ${role} to {user}; ${activate}`);
    const store = await bed.open({ url, tables: { t: { erase: 'delete' } } });
    assert.deepEqual((await store.schema()).tables.get('t')!.can, { read: true, update: false, delete: false });
    assert.match((await store.check())[0]!.message, /lacks DELETE/);
    await fails(store.delete([{ table: 't', filter: [is('id', '1')] }]), 'blocked', 'hidden_rows');
    await bed.sql(`grant update, delete on ${scope} to ${role}`);
    assert.deepEqual((await store.schema()).tables.get('t')!.can, { read: true, update: true, delete: true });
    assert.deepEqual(await store.check(), []);
    assert.equal(await store.delete([{ table: 't', filter: [is('id', '1')] }]), 0);
  });

  on(['postgres'], 'show row-level security, which never hides a row in silence', async (bed) => {
    await bed.sql('create table t (id int); insert into t values (1)');
    const store = await bed.open({ url: await bed.user('grant all on t to {user}') });
    assert.deepEqual(await ids(store, 't', is('id', '1')), [1]);
    await bed.sql('alter table t enable row level security');
    await fails(ids(store, 't', is('id', '1')), 'blocked', 'hidden_rows');
    assert.equal((await store.schema()).tables.get('t')!.can.read, false);
  });

  on(['postgres'], 'fold partitions and plain heirs into their parent, and name other schemas', async (bed) => {
    const store = await bed.with(`create schema "Old"; create domain code as varchar(4) not null;
      create table "Old".events (id int, tags code[], one code) partition by range (id);
      create table events_1 partition of "Old".events for values from (0) to (9); create index on events_1 (id);
      create table logs (id int); create table logs_1 () inherits (logs); create table audits (who text) inherits (logs)`);
    const { tables } = await store.schema();
    assert.deepEqual([...tables.keys()], ['Old.events', 'audits', 'logs']);
    const { partitions, indexes, columns } = tables.get('Old.events')!;
    assert.deepEqual([partitions, indexes], [['events_1'], [['id']]]);
    assert.deepEqual(
      ['tags', 'one']
        .map((name) => columns.get(name)!)
        .map(({ kind, array, maxLength, nullable }) => [kind, array, maxLength, nullable]),
      [
        ['text', true, 4, true],
        ['text', false, 4, false],
      ],
    );
    const prisma = await bed.open({ url: `${bed.url}?schema=Old` });
    assert.deepEqual([...(await prisma.schema()).tables.keys()], ['events', 'public.audits', 'public.logs']);
  });

  on(MYSQL, 'list a table of another database only if it points here or is mapped', async (bed) => {
    const other = `${bed.database}_other`;
    await bed.sql(`create table users (id int primary key); insert into users values (1); create database ${other};
      create table ${other}.notes (u int, foreign key (u) references ${bed.database}.users (id) on delete cascade);
      insert into ${other}.notes values (1); create table ${other}.mapped (u int); create table ${other}.unrelated (u int)`);
    bed.atEnd(() => bed.sql(`drop database ${other}`));
    const url = await bed.user(`grant select on *.* to {user}; grant delete on ${bed.database}.* to {user}`);
    const store = await bed.open({ url, tables: { [`${other}.mapped`]: {} } });
    const tables = [...(await store.schema()).tables.values()].map(({ name, outside }) => [name, outside]);
    assert.deepEqual(tables, [
      ['users', undefined],
      [`${other}.mapped`, undefined],
      [`${other}.notes`, true],
    ]);
    await fails(store.delete([{ table: 'users', filter: [is('id', '1')] }]), 'blocked', 'still_referenced');
  });

  on(ALL, 'open from a URL alone, and then cannot write', async (bed) => {
    await bed.sql('create table t (id int primary key); insert into t values (1)');
    const store = await openReadOnly(bed.url);
    bed.atEnd(() => store.close());
    await assert.rejects(
      store.delete([{ table: 't', filter: [is('id', '1')] }]),
      /takes no writes|do not let us delete/,
    );
    assert.deepEqual(await ids(store, 't', is('id', '1')), [1]);
    await assert.rejects(
      openReadOnly('redis://:secret@127.0.0.1'),
      (error: Error) => error instanceof UsageError && !/secret/.test(error.message),
    );
  });

  on(['sqlite'], "start a relative path at the map's folder, and create no file", async (bed) => {
    await bed.sql('create table t (id int)');
    const file = bed.url.slice('sqlite:'.length);
    const open = (name: string) => openReadOnly(`sqlite:${name}`, { directory: dirname(file) });
    assert.ok((await (await open(basename(file))).schema()).tables.has('t'));
    const missing = await bed.open({ url: `${bed.url}.typo` });
    assert.deepEqual(
      (await missing.check()).map(({ code }) => code),
      ['store_missing'],
    );
    assert.equal(existsSync(`${file}.typo`), false);
  });
});
