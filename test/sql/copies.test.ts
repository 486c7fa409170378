import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findAll } from '../../src/stores/rows.js';
import { replicatedMariadb, replicatedMysql8, replicatedPostgres } from '../servers/replicas.js';
import { eventually } from '../support/eventually.js';
import { connected } from '../support/sql.js';
import { ALL, Bed, fails, is, on, type ServerName } from './fixture.js';

const USERS = `create table users (id int primary key, mail varchar(40) unique);
  insert into users values (1, 'ann.canary@x.org'), (2, 'bob.canary@x.org');`;
const ANN = { table: 'users', filter: [is('id', '1')] };

async function dataFiles(bed: Bed): Promise<string> {
  let files = ['', '-wal'].map((ending) => bed.url.slice('sqlite:'.length) + ending).filter(existsSync);
  if (bed.name === 'postgres') {
    await bed.sql('checkpoint');
    const [bytes] =
      await bed.column(`select string_agg(pg_read_binary_file(pg_relation_filepath(oid)), '') from pg_class
      where relnamespace = 'public'::regnamespace and pg_relation_filepath(oid) is not null`);
    return bytes.toString('latin1');
  }
  if (bed.name !== 'sqlite') {
    await bed.sql('flush tables users for export; unlock tables');
    const folder = join((await bed.column('select @@datadir'))[0], bed.database);
    files = readdirSync(folder).map((name) => join(folder, name));
  }
  return files.map((file) => readFileSync(file, 'latin1')).join();
}

describe('Copies inside a SQL database', () => {
  const replicated = { postgres: replicatedPostgres, mariadb: replicatedMariadb, mysql8: replicatedMysql8 };
  for (const [name, launcher] of Object.entries(replicated)) {
    it(`are not settled until a paused replica has replayed the delete (${name})`, async function () {
      const server = await launcher(this);
      const bed = new Bed(name as ServerName, await server.createDatabase());
      const store = await bed.with(USERS, { replicas: [server.replicaOf(bed.url)] });
      try {
        await eventually(() => store.settle(['users']));
        await server.pause();
        await store.delete([ANN]);
        await fails(store.settle(['users']), 'passing', 'replica_behind');
        assert.deepEqual(await findAll(store.replicas[0]!, ANN, ['id']), [['1']]);
        const offloaded = [];
        for await (const page of store.search({
          table: 'users',
          within: ['mail'],
          fragments: ['ann.'],
          returning: ['id'],
          offload: true,
        }))
          offloaded.push(...page);
        assert.deepEqual(offloaded, [['1']]);
        await server.resume();
        await eventually(() => store.settle(['users']));
        assert.deepEqual(await findAll(store.replicas[0]!, { table: 'users', filter: [is('id', '1', '2')] }, ['id']), [
          ['2'],
        ]);
        assert.deepEqual(await store.check(), []);
      } finally {
        await bed.close();
      }
    });
  }

  on(['postgres', 'mariadb'], 'block when there is no telling how far a replica is', async (bed) => {
    const store = await bed.with(USERS, { replicas: [bed.url] });
    await fails(store.settle(['users']), 'blocked', 'replica_unknown');
  });

  on(['postgres'], 'include materialized views, through views, functions, partitions and each other', async (bed) => {
    const store = await bed.with(`
      create table users (id int) partition by range (id); create table users_1 partition of users for values from (0) to (9);
      insert into users values (1), (2); create table other (id int);
      create view plain as select 0 as id; create materialized view "Last one" as select id from plain union select id from users;
      create materialized view first as select id, '{}'::json as doc from users; create unique index on first (id);
      create or replace view plain as select id from first; refresh materialized view "Last one";
      create materialized view of_partition as select id from users_1;
      create function everyone() returns setof int language sql begin atomic select id from users; end;
      create materialized view by_function as select everyone() as id;
      create materialized view empty as select id from users with no data;
      create materialized view unrelated as select id from other; insert into other values (1)`);
    await store.delete([ANN]);
    await store.settle(['users']);
    for (const view of ['first', '"Last one"', 'of_partition', 'by_function'])
      assert.deepEqual(await bed.column(`select id from ${view}`), [2], view);
    assert.deepEqual(await bed.column('select matviewname from pg_matviews where not ispopulated'), ['empty']);
    assert.deepEqual(await bed.column('select id from unrelated'), []);
    const guest = await bed.open({ url: await bed.user('grant select on all tables in schema public to {user}') });
    await fails(guest.settle(['users']), 'blocked', 'hidden_rows');
  });

  on(['postgres'], "are refreshed in the database's own time zone", async (bed) => {
    await bed.sql(`${USERS} create materialized view zones as select current_setting('timezone') as zone from users`);
    const store = await bed.open({ url: `${bed.url}?options=-c%20timezone%3DAsia/Seoul` });
    await store.settle(['users']);
    assert.deepEqual(await bed.column('select distinct zone from zones'), ['Asia/Seoul']);
  });

  on(['mariadb'], 'report system-versioned history', async (bed) => {
    const store = await bed.with(`${USERS} alter table users add system versioning;
      create table spelled (id int primary key, s timestamp(6) as row start, e timestamp(6) as row end, period for system_time (s, e)) with system versioning`);
    assert.deepEqual(
      [...(await store.schema()).tables.values()].map(({ key }) => key),
      [['id'], ['id']],
    );
    assert.equal(await store.delete([ANN]), 1);
    assert.deepEqual((await store.settle(['users'])).unreached, [{ code: 'versioned_history', table: 'users' }]);
  });

  on(ALL, 'leave the data files only with scrub', async (bed) => {
    const store = await bed.with(`${bed.name === 'sqlite' ? 'pragma journal_mode = wal;' : ''} ${USERS}`);
    // An open connection, as the application's, keeps SQLite's log from being removed.
    await connected(bed.url, async (run) => {
      await run('select count(*) from users');
      await store.update(ANN, { set: { mail: null } });
      assert.equal((await store.settle(['users'])).scrubbed, undefined);
      assert.match(await dataFiles(bed), /ann\.canary/);
      const scrubbing = await bed.open({ scrub: true });
      assert.equal((await eventually(() => scrubbing.settle(['users']))).scrubbed, true);
      const files = await dataFiles(bed);
      assert.deepEqual([files.includes('ann.canary'), files.includes('bob.canary')], [false, true]);
    });
  });

  on(
    ['postgres'],
    'are not called scrubbed while an old transaction or a missing right would keep the bytes',
    async (bed) => {
      const store = await bed.with(USERS, { scrub: true });
      await connected(bed.url, async (run) => {
        await run('begin isolation level repeatable read; select 1');
        await store.delete([ANN]);
        await fails(store.settle(['users']), 'passing', 'scrub_waiting');
      });
      const guest = await bed.open({ scrub: true, url: await bed.user('grant select on users to {user}') });
      await fails(guest.settle(['users']), 'blocked', 'hidden_rows');
    },
  );
});
