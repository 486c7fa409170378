import assert from 'node:assert/strict';
import { DBRef, type Db, Decimal128, Double, Int32, Long, MongoClient, ObjectId, UUID } from 'mongodb';
import { resolveSubject } from '../../src/engine/resolve.js';
import { eraseSubject, openJob } from '../../src/engine/run.js';
import { softDelete, undoSoftDelete } from '../../src/engine/soft-delete.js';
import { checkMap } from '../../src/map/check/check-map.js';
import { findAll } from '../../src/stores/rows.js';
import { uniqueName, withPath } from '../servers/kit.js';
import { mongodb, startOwnMongodb } from '../servers/mongodb.js';
import { sqlite } from '../servers/sqlite.js';
import { eventually } from '../support/eventually.js';
import { query } from '../support/sql.js';
import { assertStops, closeSites, erase, siteOf } from './erase.js';

const [ANN, BOB] = [new ObjectId(), new ObjectId()];
const ann = { id: ANN.toHexString() };
const subjects = { user: { store: 'app', table: 'users', identifiers: { id: '_id', email: 'email' } } };
const toUser = (column: string, more = {}) => [{ column, table: 'users', ...more }];

describe('MongoDB', () => {
  let client: MongoClient;
  let server;
  let db: Db;
  const put = (name: string, ...documents: any[]) => db.collection(name).insertMany(documents);
  const all = (name: string, options = {}): Promise<any[]> => db.collection(name).find({}, options).toArray();
  const ids = async (name: string) => (await all(name)).map(({ _id }) => _id);
  const app = (tables: object, more = {}, url = withPath(server.url, db.databaseName)) =>
    siteOf({
      subjects,
      stores: { app: { type: 'mongodb', url, tables: { users: { erase: 'delete' }, ...tables } }, ...more },
    });
  const found = async (column: string, value: string | null) => {
    const store = await app({}).stores.rows('app');
    return (
      await findAll(store, { table: 'things', filter: [{ columns: [column], values: [[value]] }] }, ['_id'])
    ).flat();
  };

  before(async function () {
    server = await mongodb(this);
    client = await new MongoClient(server.url).connect();
  });
  after(() => client?.close());
  beforeEach(async () => {
    db = client.db(uniqueName());
    await put('users', { _id: ANN, email: ' Ann@Example.org' }, { _id: BOB, email: 'ánn@example.org' });
  });
  afterEach(async () => {
    await closeSites();
    await db?.dropDatabase();
  });

  it('follows an ObjectId to itself, to its hex, into a DBRef and into another store', async () => {
    const url = await (await sqlite()).createDatabase();
    await query(
      url,
      `create table bill (id integer primary key, user text); insert into bill values (1, '${ANN}'), (2, '${BOB}')`,
    );
    await put(
      'posts',
      { _id: 1, by: ANN },
      { _id: 2, by: ann.id },
      { _id: 3, by: BOB },
      { _id: 4 },
      { _id: 5, by: null },
    );
    await put('likes', { _id: 1, user: new DBRef('users', ANN) }, { _id: 2, user: new DBRef('users', BOB) });
    const bill = { ownedBy: toUser('user', { store: 'app' }), erase: 'delete' };
    const tables = {
      posts: { ownedBy: toUser('by'), erase: 'delete' },
      likes: { ownedBy: toUser('user.$id'), erase: 'delete' },
    };
    const reports = await erase(app(tables, { books: { type: 'sqlite', url, tables: { bill } } }), {
      email: 'ann@example.org',
    });
    assert.deepEqual([await ids('users'), await ids('posts'), await ids('likes')], [[BOB], [3, 4, 5], [2]]);
    assert.deepEqual(await query(url, 'select id from bill'), [{ id: 2 }]);
    assert.deepEqual(reports.app!.counts, { deleted: 4 });
  });

  it('matches numbers of every type without rounding or coercion', async () => {
    const values = [
      Long.fromString('9007199254740993'),
      new Double(2 ** 53),
      Decimal128.fromString('7.00'),
      new Int32(7),
      '07',
      true,
      1,
      0.1,
    ];
    await put('things', ...values.map((value, _id) => ({ _id, value })));
    const expected = {
      '9007199254740993': ['0'],
      '9007199254740992': ['1'],
      7: ['2', '3'],
      '07': ['4'],
      1: ['6'],
      true: ['5'],
      '0.1': ['7'],
      '0.10000000000000001': [],
    };
    for (const [text, hits] of Object.entries(expected)) assert.deepEqual(await found('value', text), hits, text);
  });

  it('takes operators and patterns as text, and null only when asked', async () => {
    await put(
      'things',
      { _id: 1, value: 'a' },
      { _id: 2 },
      { _id: 3, value: null },
      { _id: 4, value: [null, 'b'] },
      { _id: 5, value: '.*' },
    );
    for (const text of ['{"$ne":null}', '{"$regularExpression":{"pattern":"","options":""}}', 'null', '/a/']) {
      assert.deepEqual([...(await found('value', text)), ...(await found('_id', text))], []);
    }
    assert.deepEqual(await found('value', '.*'), ['5']);
    assert.deepEqual(await found('value', null), ['2', '3']);
    assert.deepEqual(await found('$where', 'true'), []);
  });

  for (const indexed of [false, true]) {
    it(`finds values in arrays within arrays, ${indexed ? 'with' : 'without'} an index`, async () => {
      if (indexed) await db.collection('things').createIndex({ 'a.b': 1 });
      const shapes = [
        { b: 'x' },
        [{ b: 'x' }],
        [[{ b: 'x' }]],
        { b: [['y'], [['x']]] },
        [{ b: 'y' }, [{ b: ['x'] }]],
        [[{ b: 'y' }]],
      ];
      await put('things', ...shapes.map((a, _id) => ({ _id, a })));
      assert.deepEqual((await found('a.b', 'x')).sort(), ['0', '1', '2', '3', '4']);
    });
  }

  it('stays on the index of a field that has no arrays', async () => {
    await put('things', ...Array.from({ length: 200 }, (_, _id) => ({ _id, a: { b: `v${_id}` } })));
    await db.collection('things').createIndex({ 'a.b': 1 });
    await db.command({ profile: 2 });
    assert.deepEqual(await found('a.b', 'v7'), ['7']);
    await db.command({ profile: 0 });
    const reads = await db
      .collection('system.profile')
      .find({ 'command.find': 'things', 'command.filter.$and': { $exists: true } })
      .toArray();
    assert.deepEqual(
      reads.map(({ docsExamined }) => docsExamined),
      [1],
    );
  });

  it('erases documents whose _id is an object, a UUID or binary', async () => {
    const keys = (user: ObjectId) => [{ user, day: new Date(5), n: Long.fromInt(1) }, new UUID(), Buffer.from(user.id)];
    await put('stats', ...[ANN, BOB].flatMap((user) => keys(user).map((_id) => ({ _id, user }))));
    await put('days', ...[ANN, BOB].map((user) => ({ _id: { user, day: 1 } })));
    await erase(
      app({
        stats: { ownedBy: toUser('user'), erase: 'delete' },
        days: { ownedBy: toUser('_id.user'), erase: 'delete' },
      }),
      ann,
    );
    assert.deepEqual(
      (await all('stats')).map(({ user }) => user),
      [BOB, BOB, BOB],
    );
    assert.deepEqual(await ids('days'), [{ user: BOB, day: 1 }]);
  });

  it("takes the subject out of others' arrays, and touches no other element", async () => {
    const comments = [
      { by: ANN, text: 'one' },
      { by: BOB, text: 'two' },
      { by: ANN, text: 'three' },
    ];
    await put('posts', {
      _id: 1,
      likes: [ANN, BOB, ANN, [ANN, BOB]],
      comments,
      meta: { seen: [{ id: ANN }, { id: BOB }] },
    });
    const mentions = [
      ...toUser('likes'),
      ...toUser('comments.by', { set: { 'comments.text': { value: '[erased]' } } }),
      ...toUser('meta', { path: '$.seen[*].id' }),
    ];
    await erase(app({ posts: { mentions } }), ann);
    const gone = { by: null, text: '[erased]' };
    assert.deepEqual(await all('posts'), [
      { _id: 1, likes: [BOB, [BOB]], comments: [gone, comments[1], gone], meta: { seen: [{ id: null }, { id: BOB }] } },
    ]);
  });

  it('keeps the rest of an array that the sample did not show', async () => {
    const plain = (from: number) => Array.from({ length: 100 }, (_, at) => ({ _id: from + at, editor: BOB }));
    await put('posts', ...plain(0), { _id: 100, editor: [ANN, BOB] }, ...plain(101));
    await erase(app({ posts: { mentions: toUser('editor') } }), ann);
    assert.deepEqual((await all('posts'))[100], { _id: 100, editor: [BOB] });
  });

  it('holds a link and its where to the same element', async () => {
    await put(
      'feed',
      { _id: 1, refs: [{ type: 'User', id: ANN }] },
      {
        _id: 2,
        refs: [
          { type: 'Post', id: ANN },
          { type: 'User', id: BOB },
        ],
      },
    );
    await erase(
      app({ feed: { ownedBy: toUser('refs.id', { where: { 'refs.type': 'User' } }), erase: 'delete' } }),
      ann,
    );
    assert.deepEqual(await ids('feed'), [2]);
  });

  it('pulls exactly, under a collation that is blind to case', async () => {
    await put('users', { _id: 'cy' });
    await db.createCollection('rooms', { collation: { locale: 'en', strength: 2 } });
    await put('rooms', { _id: 1, members: ['Cy', 'cy', 'CY'] }, { _id: 2, members: ['CY'] });
    await erase(app({ rooms: { mentions: toUser('members') } }), { id: 'cy' });
    assert.deepEqual(
      (await all('rooms')).map(({ members }) => members),
      [['Cy', 'CY'], ['CY']],
    );
  });

  it("anonymises nested fields, in each field's own type", async () => {
    const order = (_id, by) => ({
      _id,
      by,
      to: { name: 'Ann', mail: 'a@b.c', zip: 12345, city: 'Oslo' },
      log: [{ ip: '1', at: 1 }],
      total: Long.fromInt(5),
    });
    await put('orders', order(1, ANN), order(2, BOB));
    const nobody = new ObjectId();
    await put('users', { _id: nobody });
    const set = {
      by: { value: String(nobody) },
      'to.name': 'random',
      'to.mail': 'email',
      'to.zip': 'random',
      'to.phone': null,
      log: { remove: ['$[*].ip'] },
    };
    const [, theirs] = await all('orders', { promoteValues: false });
    await erase(app({ orders: { ownedBy: toUser('by'), erase: 'anonymize', set, keep: ['total', 'to.city'] } }), ann);
    const [ours, other] = await all('orders', { promoteValues: false });
    assert.deepEqual(other, theirs);
    assert.deepEqual([ours.by, ours.log, ours.total], [nobody, [{ at: new Int32(1) }], Long.fromInt(5)]);
    assert.deepEqual(Object.keys(ours.to), ['name', 'mail', 'zip', 'city']);
    assert.match(`${ours.to.name} ${ours.to.mail}`, /^\w{20} \w+@\w+\.invalid$/);
    assert.ok(ours.to.zip instanceof Int32 && ours.to.zip.value !== 12345);
  });

  it('undoes a soft delete exactly: types, nulls and missing fields', async () => {
    await db
      .collection('users')
      .updateOne({ _id: ANN }, { $set: { active: true, token: Long.fromInt(3), bannedAt: null } });
    const before = await all('users', { promoteValues: false });
    const site = app({
      users: {
        erase: 'delete',
        softDelete: { active: { value: false }, token: null, bannedAt: 'now', deletedAt: 'now' },
      },
    });
    const job = await openJob(site, await resolveSubject(site, 'user', ann));
    await softDelete(job);
    const [hidden] = await all('users');
    assert.ok(hidden.active === false && hidden.token === null && hidden.deletedAt instanceof Date);
    await undoSoftDelete(job);
    assert.deepEqual(await all('users', { promoteValues: false }), before);
  });

  it('sweeps fields that the sample did not show', async () => {
    const plain = (from: number) => Array.from({ length: 100 }, (_, at) => ({ _id: from + at }));
    await put('logs', ...plain(0), { _id: 100, deep: [{ note: 'to ANN@example.org.' }] }, ...plain(101));
    assert.match(await assertStops(erase(app(), ann), 'residue_found'), /1 row of logs/);
  });

  const checked = async ({ map, stores }: ReturnType<typeof app>) =>
    (await checkMap(map, stores)).problems.map(({ code, table, column }) => `${code} ${table}.${column}`);

  it('blocks on a misspelt field before it erases anything, and check says so', async () => {
    await put('posts', { _id: 1, author: { id: ANN }, userId: ANN, kind: 'a', email: 'x' });
    for (const [column, posts] of Object.entries({
      'autor.id': { ownedBy: toUser('autor.id'), erase: 'delete' },
      'author.ID': { ownedBy: toUser('author', { path: '$.ID' }), erase: 'delete' },
      user_id: { mentions: toUser('user_id') },
      kinds: { ownedBy: toUser('userId', { where: { kinds: 'a' } }), erase: 'delete' },
      emial: { mentions: toUser('userId', { set: { emial: null } }) },
    })) {
      assert.deepEqual(await checked(app({ posts })), [`unknown_column posts.${column}`]);
      assert.match(await assertStops(erase(app({ posts }), ann), 'unknown_column'), /Did you mean/);
    }
    assert.deepEqual([await ids('users'), await ids('posts')], [[ANN, BOB], [1]]);
  });

  it('blocks on a link to a field that holds lists, which would match nothing', async () => {
    await put('users', { _id: 1, email: ['cy@example.org', 'cy@example.com'] });
    await put('mails', { _id: 1, to: 'cy@example.com' });
    const site = app({ mails: { ownedBy: [{ column: 'to', identifier: 'user.email' }], erase: 'delete' } });
    assert.deepEqual(await checked(site), ['bad_link mails.to']);
    await assertStops(erase(site, { id: '1' }), 'bad_link');
  });

  it('certifies that no document has a field, unless it is rare, optional, or of an empty collection', async () => {
    const plain = (from: number) => Array.from({ length: 100 }, (_, at) => ({ _id: from + at, by: BOB }));
    await put('posts', ...plain(0), { _id: 100, by: BOB, rare: [[{ id: ANN }]] }, ...plain(101));
    await db.createCollection('drafts');
    const mentions = [...toUser('rare.id'), ...toUser('reviewer'), ...toUser('approver')];
    const site = app({ posts: { mentions, optional: ['approver'] }, drafts: { mentions } });
    assert.deepEqual(await checked(site), ['unseen_field posts.reviewer']);
    assert.deepEqual((await eraseSubject(site, 'user', ann)).notCovered, [
      { code: 'unseen_field', store: 'app', table: 'posts', column: 'reviewer' },
    ]);
    assert.deepEqual((await all('posts'))[100].rare, [[{ id: null }]]);
  });

  it('tells of a broken rule without quoting the value', async () => {
    await db.collection('cards').createIndex({ pin: 1 }, { unique: true });
    await put('cards', { by: ANN, pin: 'secret-one' }, { by: BOB, pin: null });
    const cards = { ownedBy: toUser('by'), erase: 'anonymize', set: { by: null, pin: null } };
    assert.doesNotMatch(await assertStops(erase(app({ cards }), ann), 'bad_replacement'), /secret|dup key/);
  });

  it('blocks before writing when the user may only read', async () => {
    const secured = await startOwnMongodb(['--auth']);
    try {
      const first = await new MongoClient(secured.url).connect();
      await first
        .db('admin')
        .command({ createUser: 'root', pwd: 'root', roles: ['root'] })
        .finally(() => first.close());
      const root = await new MongoClient(secured.url.replace('//', '//root:root@')).connect();
      await root.db('app').collection('users').insertOne({ _id: ANN });
      await root
        .db('app')
        .command({ createUser: 'reader', pwd: 'reader', roles: ['read'] })
        .finally(() => root.close());
      const site = app({}, {}, `${secured.url.replace('//', '//reader:reader@')}/app`);
      assert.deepEqual(
        (await (await site.stores.get('app')).check()).map(({ code }) => code),
        ['hidden_rows'],
      );
      await assertStops(erase(site, ann), 'hidden_rows');
      await assertStops(erase(app({}, {}, `${secured.url}/app`), ann), 'hidden_rows');
    } finally {
      await closeSites();
      secured.kill();
    }
  });

  it('waits for a secondary that is behind, and reads it back', async () => {
    const flags = ['--replSet', 'set', '--oplogSize', '16', '--setParameter', 'enableTestCommands=1'];
    const nodes = await Promise.all([startOwnMongodb(flags), startOwnMongodb(flags)]);
    const [primary, secondary] = await Promise.all(
      nodes.map(({ url }) => new MongoClient(url, { directConnection: true }).connect()),
    );
    try {
      const members = nodes.map(({ url }, _id) => ({
        _id,
        host: new URL(url).host,
        priority: 1 - _id,
        votes: 1 - _id,
      }));
      // With the usual ten seconds, most of this test is spent waiting for the members to notice each other.
      const settings = { heartbeatIntervalMillis: 100, electionTimeoutMillis: 1000 };
      await primary!.db('admin').command({ replSetInitiate: { _id: 'set', members, settings } });
      await eventually(async () => (await primary!.db('admin').command({ hello: 1 })).isWritablePrimary);
      await primary!
        .db('app')
        .collection('users')
        .insertMany([{ _id: ANN }, { _id: BOB }], { writeConcern: { w: 2 } });
      await eventually(async () => (await secondary!.db('admin').command({ hello: 1 })).secondary);
      const store = {
        type: 'mongodb',
        url: `${nodes[0].url}/app`,
        replicas: [`${nodes[1].url}/app`],
        tables: { users: { erase: 'delete' } },
      };
      const site = siteOf({ subjects, stores: { app: store } });
      const admin = secondary!.db('admin');
      const { count } = await admin.command({ configureFailPoint: 'rsSyncApplyStop', mode: 'alwaysOn' });
      // It applies one more batch before it stops.
      await primary!.db('other').collection('filler').insertOne({});
      await admin.command({ waitForFailPoint: 'rsSyncApplyStop', timesEntered: count + 1, maxTimeMS: 60_000 });
      await assertStops(erase(site, ann), 'replica_behind');
      await admin.command({ configureFailPoint: 'rsSyncApplyStop', mode: 'off' });
      assert.match((await eventually(() => erase(site, ann))).app!.verified, /1 replica/);
      assert.deepEqual(await secondary!.db('app').collection('users').find().toArray(), [{ _id: BOB }]);
    } finally {
      await Promise.all([closeSites(), primary!.close(), secondary!.close()]);
      for (const node of nodes) node.kill();
    }
  });
});
