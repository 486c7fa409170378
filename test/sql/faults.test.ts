import assert from 'node:assert/strict';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { freePort, LOOPBACK } from '../servers/kit.js';
import { eventually } from '../support/eventually.js';
import { connected } from '../support/sql.js';
import { ALL, type Bed, fails, ids, is, NETWORKED, numbers, on } from './fixture.js';

const TABLE = "create table t (id int primary key, mail varchar(20)); insert into t values (1, 'ann@x.org');";
const ROW = { table: 't', filter: [is('id', '1')] };
const changed = (url: string, parts: Partial<URL>) => Object.assign(new URL(url), parts).href;

function beforeDelete(bed: Bed, bodies: { postgres: string; mysql: string; sqlite?: string }): string {
  if (bed.name === 'sqlite') return `create trigger guard before delete on t begin ${bodies.sqlite}; end`;
  if (bed.name !== 'postgres') return `create trigger guard before delete on t for each row ${bodies.mysql}`;
  return `create function guard() returns trigger language plpgsql as $$ begin ${bodies.postgres}; return old; end $$;
    create trigger guard before delete on t for each row execute function guard()`;
}

/** Stands between a store and its server, to cut their connections or change what the server says first. */
async function relay(bed: Bed, greet: (chunk: Buffer) => void = () => {}) {
  const sockets = new Set<Socket>();
  const { hostname, port } = new URL(bed.url);
  const server = createServer((near) => {
    const far = connect(Number(port), hostname).on('data', greet);
    for (const socket of [near, far]) sockets.add(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  bed.atEnd(async () => [server.close(), cut()]);
  return { url: changed(bed.url, { hostname: LOOPBACK, port: String((server.address() as AddressInfo).port) }), cut };
}

describe('SQL faults', () => {
  on(NETWORKED, 'tell a server that is down from a wrong password, database or URL', async (bed) => {
    const url = await bed.user('');
    const schemaAt = async (url: string) => (await bed.open({ url })).schema();
    const told = [
      await fails(
        schemaAt(changed(url, { hostname: LOOPBACK, port: String(await freePort()) })),
        'passing',
        'store_unreachable',
      ),
      await fails(schemaAt(changed(url, { password: 'sesame2' })), 'blocked', 'bad_credentials'),
      await fails(schemaAt(changed(bed.url, { pathname: '/no_such_database' })), 'blocked', 'store_missing'),
      await fails(schemaAt(url.replace('sesame', 'sesame/#')), 'blocked', 'bad_url'),
    ];
    assert.doesNotMatch(told.join(), /sesame/);
    if (bed.name === 'mysql8') await fails(schemaAt(changed(await bed.user(''), { search: '' })), 'blocked', 'bad_tls');
  });

  on(ALL, 'wait for a lock only so long, and go on when it is free', async (bed) => {
    const store = await bed.with(TABLE, { lockTimeout: '50ms' });
    await connected(bed.url, async (run) => {
      await run('begin');
      await run('update t set mail = null');
      await fails(store.delete([ROW]), 'passing', 'lock_timeout');
      await run('rollback');
    });
    assert.equal(await store.delete([ROW]), 1);
  });

  on(NETWORKED, 'give up on a statement that takes too long', async (bed) => {
    const slow = beforeDelete(bed, { postgres: 'perform pg_sleep(1.5)', mysql: 'set @slept = sleep(1.5)' });
    const store = await bed.with(TABLE + slow, { statementTimeout: '400ms' });
    await fails(store.delete([ROW]), 'passing', 'statement_timeout');
  });

  on(ALL, "block on a trigger's exception, without its words", async (bed) => {
    const refusal = beforeDelete(bed, {
      postgres: "raise exception '%', old.mail using errcode = '40001', column = old.mail",
      mysql: "signal sqlstate '45000' set message_text = old.mail",
      sqlite: 'select raise(abort, old.mail)',
    });
    const store = await bed.with(TABLE + refusal);
    assert.doesNotMatch(await fails(store.delete([ROW]), 'blocked', 'store_refused'), /ann/);
  });

  on(ALL, 'block on a broken trigger, but not on a migration under way', async (bed) => {
    const insert = 'insert into gone values (1)';
    const store = await bed.with(
      `${TABLE} create table s (id int, v int); ${beforeDelete(bed, { postgres: insert, mysql: insert, sqlite: insert })}`,
    );
    await fails(store.delete([ROW]), 'blocked', 'store_refused');
    await bed.sql('drop table s');
    await fails(ids(store, 's', is('v', '1')), 'passing', 'schema_changed');
  });

  on(NETWORKED, 'outlive connections that drop while idle, or halfway through a result', async (bed) => {
    await bed.sql(
      `${numbers(40_000)} create table t as select n as id, 1 as one, repeat('x', 200) as filler from numbers`,
    );
    const { url, cut } = await relay(bed);
    const store = await bed.open({ url, connections: 2 });
    for (let round = 0; round < 3; round++) {
      await eventually(async () => assert.deepEqual(await ids(store, 't', is('id', '1')), [1]));
      const reading = async () => {
        for await (const _ of store.find({ table: 't', filter: [is('one', '1')] }, ['filler', 'filler', 'filler']))
          cut();
      };
      await fails(reading(), 'passing', 'store_unreachable');
      await eventually(() => store.schema());
      cut();
    }
  });

  on(['postgres'], 'keep their settings inside each transaction behind a pooler', async (bed) => {
    await bed.sql(`${TABLE} create table hidden (id int); alter table hidden enable row level security`);
    // A pooler makes up the process id in BackendKeyData.
    const { url } = await relay(bed, (chunk) => {
      const at = chunk.indexOf(Buffer.from('K\0\0\0\x0c'));
      if (at >= 0) chunk.writeInt32BE(1, at + 5);
    });
    const { username, password } = new URL(await bed.user('grant all on t, hidden to {user}'));
    const store = await bed.open({ url: changed(url, { username, password }) });
    await fails(ids(store, 'hidden', is('id', '1')), 'blocked', 'hidden_rows');
    assert.equal(await store.delete([ROW]), 1);
    assert.deepEqual(await bed.column(`select distinct query from pg_stat_activity where usename = '${username}'`), [
      'COMMIT',
    ]);
  });
});
