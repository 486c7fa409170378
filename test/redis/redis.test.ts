import assert from 'node:assert/strict';
import fc from 'fast-check';
import { createClient, createCluster } from 'redis';
import { KeyPattern } from '../../src/engine/keys/key-pattern.js';
import { planErasure } from '../../src/engine/run.js';
import { assertStops, closeSites, erase, siteOf } from '../documents/erase.js';
import { LOOPBACK, uniqueName } from '../servers/kit.js';
import { redis, startOwnRedis } from '../servers/redis.js';
import { redisCluster } from '../servers/redis-cluster.js';
import { sqlite } from '../servers/sqlite.js';
import { eventually } from '../support/eventually.js';
import { query } from '../support/sql.js';

describe('Redis', () => {
  let server;
  let client;
  let people: string;
  const site = (cache: object, tables = {}) =>
    siteOf({
      subjects: { user: { store: 'app', table: 'users', identifiers: { id: 'id', email: 'email' } } },
      stores: {
        app: {
          type: 'sqlite',
          url: people,
          tables: {
            users: { erase: 'delete' },
            ...tables,
            posts: { ownedBy: [{ column: 'author', table: 'users' }], erase: 'delete' },
          },
        },
        cache: { type: 'redis', url: server.url, ...cache },
      },
    });
  const users = (...ids: string[]) =>
    Promise.all(ids.map((id) => query(people, 'insert into users (id) values (?)', [id])));
  const put = (...keys: (string | Buffer)[]) => client.mSet(keys.map((key) => [key, 'x']));
  const keys = async () => (await client.keys('*')).sort();
  const scans = async () => Number(/cmdstat_scan:calls=(\d+)/.exec(await client.info('commandstats'))?.[1] ?? 0);

  before(async function () {
    await redis(this);
    server = await startOwnRedis({ flags: ['--repl-diskless-sync-delay', '0'] });
    client = await createClient({ url: server.url }).connect();
  });
  after(() => {
    client?.destroy();
    server?.kill();
  });
  beforeEach(async () => {
    await client.flushAll();
    await client.configResetStat();
    people = await (await sqlite()).createDatabase();
    await query(
      people,
      'create table users (id text primary key not null, email text); create table posts (id integer primary key, author text)',
    );
  });
  afterEach(closeSites);

  it('erases exact keys with no scan, and an email as written and folded', async () => {
    await query(people, "insert into users values ('1', 'Ann@x.org')");
    await put('profile:1', 'profile:10', '{1}:cart', 'otp:Ann@x.org', 'otp:ann@x.org', 'otp:joann@x.org');
    const { cache } = await erase(
      site({ keys: ['profile:{user.id}', '{{user.id}}:cart', 'otp:{user.email}', 'none:{user.id}'] }),
      { id: '1' },
    );
    assert.deepEqual([await keys(), await scans()], [['otp:joann@x.org', 'profile:10'], 0]);
    assert.deepEqual(cache!.counts, { keys: 4, members: 0 });
  });

  it('erases the keys of retained rows now, and spells a binary UUID as text', async () => {
    const uuid = '0190a1b2-c3d4-7e5f-8a6b-7c8d9e0f1a2b';
    await users('1');
    await query(people, 'create table bills (id blob primary key not null, payer text, issued text)');
    await query(people, "insert into bills values (?, '1', '2999-01-01')", [
      Buffer.from(uuid.replaceAll('-', ''), 'hex'),
    ]);
    await put(`bill:${uuid}`, 'bill:other');
    const retain = { for: '1y', from: 'issued', basis: 'Tax law' };
    const bills = { ownedBy: [{ column: 'payer', table: 'users' }], erase: 'delete', retain, set: { payer: null } };
    const { app } = await erase(site({ keys: ['bill:{app.bills.id}'] }, { bills }), { id: '1' });
    assert.deepEqual([app!.outcome, await keys()], ['retained', ['bill:other']]);
  });

  it('erases keys that are not text', async () => {
    await users('é');
    const binary = (id: string) => Buffer.concat([Buffer.from(`cart:${id}:`), Buffer.from([0xff, 0, 0x0a, 0xc3])]);
    await put(binary('é'), binary('e'));
    await erase(site({ keys: ['cart:{user.id}:*'] }), { id: 'é' });
    assert.deepEqual([await client.dbSize(), await client.exists(binary('e'))], [1, 1]);
  });

  it('takes the subject out of sets, sorted sets, hashes and lists', async () => {
    await users('1');
    await client.sAdd('online', ['1', '10']);
    await client.zAdd('scores', [
      { score: 0, value: 'u1' },
      { score: 1, value: 'u10' },
    ]);
    await client.hSet('names', { 1: 'Ann', 10: '1' });
    await client.rPush('room:a:queue', ['1', '10', '1']);
    await put('room:b:queue');
    const members = [
      ...['online', 'names', 'missing', 'room:*:queue'].map((key) => ({ key, value: '{user.id}' })),
      { key: 'scores', value: 'u{user.id}' },
    ];
    assert.deepEqual((await erase(site({ members }), { id: '1' })).cache!.counts, { keys: 0, members: 4 });
    const left = [
      client.sMembers('online'),
      client.zRange('scores', 0, -1),
      client.hKeys('names'),
      client.lRange('room:a:queue', 0, -1),
    ];
    assert.deepEqual(await Promise.all(left), [['10'], ['u10'], ['10'], ['10']]);
    await assertStops(
      erase(site({ members: [{ key: 'room:b:queue', value: '{user.id}' }] }), { id: '1' }),
      'wrong_type',
    );
  });

  for (const [subject, theirs, others] of [
    ['1', 'cart:1:a', 'cart:10:a'],
    ['1:2', 'profile:1:2', 'cart:1:a'],
  ] as const) {
    it(`leaves a key that fits both 1 and 1:2 when erasing ${subject}, and asks`, async () => {
      await users('1', '1:2');
      await put(theirs, others, 'cart:1:2:a');
      const map = site({ keys: ['cart:{user.id}:*', 'profile:{user.id}'] });
      assert.match(JSON.stringify(await planErasure(map, 'user', { id: subject })), /"ambiguous":1/);
      assert.doesNotMatch(await assertStops(erase(map, { id: subject }), 'ambiguous_key'), /cart:/);
      assert.deepEqual(await keys(), ['cart:1:2:a', others].sort());
    });
  }

  it("leaves a key that is a neighbour's by another template", async () => {
    await users('1', '1:items');
    await put('user:1:items');
    await assertStops(
      erase(site({ keys: ['user:{user.id}', 'user:{user.id}:items'] }), { id: '1:items' }),
      'ambiguous_key',
    );
    assert.deepEqual(await keys(), ['user:1:items']);
  });

  it('takes such a key when there is no such neighbour, and one that the map gives to both', async () => {
    await users('1:2', '3');
    await put('cart:1:2:a', 'cart:1:a', 'follows/1:2/3');
    await erase(site({ keys: ['cart:{user.id}:*', 'follows/{user.id}/*', 'follows/*/{user.id}'] }), { id: '1:2' });
    assert.deepEqual(await keys(), ['cart:1:a']);
  });

  it('serves 28,000 patterns with one scan to erase and one to verify', async () => {
    await users('1');
    await query(
      people,
      "with recursive n(i) as (select 1 union all select i + 1 from n where i < 28001) insert into posts select i, iif(i = 7, '2', '1') from n",
    );
    await put('post:1:html', 'post:7:html', 'post:70:html', 'post:28001:a:b', 'post:28002:html', 'feed:1:a');
    await erase(site({ keys: ['post:{app.posts.id}:*', 'feed:{user.id}:*'] }), { id: '1' });
    assert.deepEqual([await keys(), await scans()], [['post:28002:html', 'post:7:html'], 2]);
  });

  it("reads the map's wildcards as Redis does", async () => {
    const names = fc.sample(fc.string({ unit: fc.constantFrom(...'abc:*'), minLength: 1, maxLength: 4 }), {
      seed: 1,
      numRuns: 300,
    });
    await put(...names);
    const globs = fc.array(fc.constantFrom('a', 'b', ':', '*', '?', '[ab]', '[^a]', '[a-c]', '\\*'), {
      minLength: 1,
      maxLength: 5,
    });
    const agrees = async (parts: string[]) => {
      const pattern = new KeyPattern(parts.join(''));
      const ours = [...new Set(names)].filter((name) => pattern.readings(name, () => []).length > 0);
      assert.deepEqual(ours.sort(), (await client.keys(pattern.text)).sort());
    };
    await fc.assert(fc.asyncProperty(globs, agrees), { seed: 1, numRuns: 200 });
  });

  it('waits for a replica, and refuses to be pointed at one', async () => {
    const replica = await startOwnRedis({ flags: ['--replicaof', LOOPBACK, String(server.port)] });
    const copy = await createClient({ url: replica.url }).connect();
    try {
      await users('1');
      await put('profile:1', 'profile:2');
      await eventually(async () => (await client.sendCommand(['WAIT', '1', '100'])) === 1);
      const cache = { keys: ['profile:{user.id}'] };
      assert.deepEqual(
        (await (await site({ ...cache, url: replica.url }).stores.get('cache')).check()).map(({ code }) => code),
        ['read_only'],
      );
      assert.match(
        String((await eventually(() => erase(site(cache), { id: '1' }))).cache!.notes),
        /1 connected replica/,
      );
      assert.deepEqual(await copy.keys('*'), ['profile:2']);
    } finally {
      copy.destroy();
      replica.kill();
    }
  });

  it('says when the server is down, and goes on when it is back', async () => {
    let own = await startOwnRedis();
    const store = await site({ url: own.url, keys: ['profile:{user.id}'] }).stores.get('cache');
    assert.deepEqual(await store.check(), []);
    await own.stop();
    assert.deepEqual(
      (await store.check()).map(({ code }) => code),
      ['store_unreachable'],
    );
    own = await startOwnRedis({ port: own.port });
    assert.deepEqual(await store.check(), []);
    own.kill();
  });

  it('scans every primary of a cluster, and waits while slots move', async function () {
    const { url } = await redisCluster(this);
    const cluster = await createCluster({ rootNodes: [{ url }] }).connect();
    const nodes = await Promise.all(cluster.masters.map((node) => cluster.nodeClient(node)));
    const corner = uniqueName();
    const sizes = (id: string) => Promise.all(nodes.map(async (node) => (await node.keys(`${corner}:${id}:*`)).length));
    try {
      await users('1');
      for (const id of ['1', '10'])
        await Promise.all(Array.from({ length: 90 }, (_, at) => cluster.set(`${corner}:${id}:${at}`, 'x')));
      await cluster.sAdd(corner, ['1', '10']);
      const theirs = await sizes('10');
      assert.ok((await sizes('1')).every(Boolean));
      const map = site({ url, keys: [`${corner}:{user.id}:*`], members: [{ key: corner, value: '{user.id}' }] });
      const owner = cluster.slots[0]!.master;
      const source = await cluster.nodeClient(owner);
      await source.sendCommand([
        'CLUSTER',
        'SETSLOT',
        '0',
        'MIGRATING',
        cluster.masters.find(({ id }) => id !== owner.id)!.id,
      ]);
      await assertStops(erase(map, { id: '1' }), 'resharding').finally(() =>
        source.sendCommand(['CLUSTER', 'SETSLOT', '0', 'STABLE']),
      );
      await erase(map, { id: '1' });
      assert.deepEqual(
        [await sizes('1'), await sizes('10'), await cluster.sMembers(corner)],
        [[0, 0, 0], theirs, ['10']],
      );
    } finally {
      cluster.destroy();
    }
  });
});
