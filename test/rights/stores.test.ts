import assert from 'node:assert/strict';
import { GetObjectCommand, ListObjectVersionsCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { BSON, type Db, Decimal128, Int32, Long, MongoClient, ObjectId } from 'mongodb';
import { createClient, createCluster } from 'redis';
import { actOnConsent } from '../../src/rights/consent/consents.js';
import { QUIET, searchAdmin } from '../documents/search-admin.js';
import { type Stub, stub } from '../processors/stub.js';
import type { AwsServer } from '../servers/aws.js';
import { uniqueName, withPath } from '../servers/kit.js';
import { mongodb } from '../servers/mongodb.js';
import { opensearch } from '../servers/opensearch.js';
import { redis } from '../servers/redis.js';
import { redisCluster } from '../servers/redis-cluster.js';
import { s3 } from '../servers/s3.js';
import { type Club, useClub } from './club.js';

const toUser = (column: string, more = {}) => ({ column, store: 'app', table: 'users', ...more });
const byEmail = (column: string) => ({ column, identifier: 'user.email' });
const OLD = new Date('2001-01-01');

describe('the rights in MongoDB, OpenSearch, Redis, S3 and a processor', () => {
  let club: Club;
  useClub((opened) => (club = opened));
  let mongo: MongoClient;
  let db: Db;
  let cache;
  let aws: AwsServer;
  let mailer: Stub;
  let search: ReturnType<typeof searchAdmin>;
  let map: any;
  let urls: Record<string, string>;
  let buckets: Record<string, string>;
  let index: string;
  let ann: Person;
  let bob: Person;

  type Person = Awaited<ReturnType<typeof addPerson>>;
  async function addPerson() {
    const _id = new ObjectId();
    const [id, email] = [String(_id), `${uniqueName('p')}@example.org`];
    await put('users', { _id, email, name: 'Old', login: { hash: 'secret-hash', card: '4242424242421234', at: 1 } });
    return { _id, id, email, asked: { subject: 'user', identifiers: { id } } };
  }
  const put = (name: string, ...documents: any[]) => db.collection(name).insertMany(documents);
  const all = (name: string): Promise<any[]> => db.collection(name).find().toArray();
  const putFile = (Key: string, Body: string) =>
    aws.client.send(new PutObjectCommand({ Bucket: buckets.media, Key, Body }));
  const files = async (Prefix: string, Bucket = buckets.media) =>
    ((await aws.client.send(new ListObjectVersionsCommand({ Bucket, Prefix }))).Versions ?? []).map(({ Key }) => Key);
  const indexed = async () => {
    await search('POST', `${index}/_refresh`);
    return Object.fromEntries((await search('GET', `${index}/_search`)).hits.hits.map((hit) => [hit._id, hit._source]));
  };
  const key = (name: string) => `${index}:${name}`;
  const keys = async () => (await cache.keys(key('*'))).map((name) => name.slice(index.length + 1)).sort();
  const places = (problems) =>
    problems.map(({ code, store, table }) => [code, store, table].filter(Boolean).join(' ')).sort();

  before(async function () {
    const [documents, engine, keyed, bucketed] = await Promise.all([
      mongodb(this),
      opensearch(this),
      redis(this),
      s3(this),
    ]);
    urls = { mongodb: documents.url, search: engine.url, redis: keyed.url };
    [aws, search, mailer] = [bucketed, searchAdmin(engine.url), await stub(() => ({ body: { status: 'erased' } }))];
    [mongo, cache] = await Promise.all([
      new MongoClient(documents.url).connect(),
      createClient({ url: keyed.url }).connect(),
    ]);
    buckets = { media: await aws.createBucket({ versioned: true }), cold: await aws.createBucket() };
    index = uniqueName();
    db = mongo.db(index);
    await search('PUT', index, {
      settings: QUIET,
      mappings: { properties: { by: { type: 'keyword' }, post: { type: 'keyword' } } },
    });
    for (const name of ['posts', 'invites']) await db.createCollection(name);
  });
  after(async () => {
    await Promise.all([db?.dropDatabase(), index && search('DELETE', index), mailer?.close()]);
    await mongo?.close();
    cache?.destroy();
  });

  beforeEach(async () => {
    const bucket = (name: string) => ({
      type: 's3',
      bucket: buckets[name],
      endpoint: aws.endpoint,
      region: aws.region,
    });
    const columns = {
      name: { rectify: 'user.name' },
      'login.hash': { secret: true },
      'login.card': { class: 'restricted', mask: 'card' },
    };
    const posts = {
      ownedBy: [toUser('by'), toUser('refs.id', { where: { 'refs.type': 'User' } })],
      mentions: [toUser('likes')],
      files: [{ column: 'photo', store: 'media' }],
      optional: ['likes', 'photo', 'refs.id', 'refs.type'],
      erase: 'delete',
    };
    const invites = { ownedBy: [byEmail('from')], mentions: [byEmail('cc'), byEmail('guests.email')], erase: 'delete' };
    const copies = {
      ownedBy: [toUser('by'), { column: 'post', store: 'app', table: 'posts' }],
      columns: { author: { rectify: 'user.name' } },
      optional: ['author'],
      erase: 'delete',
    };
    map = {
      version: 1,
      subjects: { user: { store: 'app', table: 'users', identifiers: { id: '_id', email: 'email' } } },
      stores: {
        app: {
          type: 'mongodb',
          url: withPath(urls.mongodb, index),
          tables: { users: { erase: 'delete', columns }, posts, invites },
        },
        search: { type: 'opensearch', url: urls.search, tables: { [index]: copies } },
        media: { ...bucket('media'), prefixes: ['users/{user.id}/', 'inbox/{user.email}/'] },
        cold: bucket('cold'),
        cache: {
          type: 'redis',
          url: urls.redis,
          keys: ['profile:{user.id}', 'cart:{user.id}', 'login:{user.email}:*', 'post:{app.posts._id}'].map(key),
          members: ['set', 'zset', 'hash', 'list'].map((name) => ({ key: key(name), value: '{user.email}' })),
          refilled: [key('profile:{user.id}')],
        },
        mailer: { type: 'webhook', url: mailer.url, secret: `whsec_${btoa('x'.repeat(32))}`, send: ['user.email'] },
      },
      consent: { news: { version: 1, erases: ['mailer', 'cache', 'search', 'media'] } },
    };
    club.writeMap(map);
    [ann, bob] = [await addPerson(), await addPerson()];
  });
  afterEach(async () => {
    for (const name of db ? ['posts', 'invites', 'logs'] : []) await db.collection(name).deleteMany({});
    for (const id of Object.keys(await indexed())) await search('DELETE', `${index}/_doc/${id}`);
    for (const name of await keys()) await cache.del(key(name));
    mailer.seen.length = 0;
  });

  /** So that what is between them is in no sample. */
  const filler = (from: number) =>
    Array.from({ length: 100 }, (_, at) => ({ _id: from + at, by: bob._id, at: new Date() }));

  it('exports whole documents and files, less what is secret or about others', async () => {
    const rare = {
      _id: 100,
      by: ann._id,
      photo: `${ann.id}.txt`,
      likes: [bob._id],
      odd: { n: Long.fromString('9007199254740993') },
    };
    await put('posts', ...filler(0), rare, ...filler(101), {
      _id: 300,
      by: bob._id,
      likes: [ann._id],
      text: 'his post',
    });
    for (const [id, { id: by }] of [ann, bob].entries())
      await search('PUT', `${index}/_doc/${id}`, { by, text: `words ${id}` });
    for (const { id } of [ann, bob])
      for (const name of [`${id}.txt`, `users/${id}/a.txt`]) await putFile(name, 'draft');
    await putFile(`${ann.id}.txt`, 'her photo');

    const zip = await club.exported(ann.asked);
    assert.deepEqual(JSON.parse(zip['json/app/users.json']), [
      { _id: ann.id, email: ann.email, name: 'Old', login: { card: '•••1234', at: 1 } },
    ]);
    assert.equal(
      zip['json/app/posts.json'],
      `[\n  {"_id": 100, "by": "${ann.id}", "photo": "${ann.id}.txt", "likes": null, "odd": {"n":9007199254740993}}\n]\n`,
    );
    assert.match(zip['csv/app/users.csv'], new RegExp(`${ann.email}"?,"?Old`));
    assert.deepEqual(JSON.parse(zip[`json/search/${index}.json`]), [
      { by: ann.id, text: 'words 0', _id: '0', _index: index },
    ]);
    assert.deepEqual(
      Object.entries(zip)
        .filter(([name]) => name.startsWith('files/'))
        .sort(),
      [
        [`files/media/${ann.id}.txt`, 'her photo'],
        [`files/media/users/${ann.id}/a.txt`, 'draft'],
      ],
    );
    assert.doesNotMatch(Object.values(zip).join(), new RegExp(`secret-hash|42424242|his post|${bob.id}`));
    assert.deepEqual(
      JSON.parse(zip['manifest.json']).notRead.map(({ store }) => store),
      ['cache', 'mailer'],
    );
  });

  it('exports nothing while the mark on a secret field is misspelt', async () => {
    map.stores.app.tables.users.columns = { 'login.hashh': { secret: true } };
    club.writeMap(map);
    await assert.rejects(club.exported(ann.asked), /Did you mean login\.hash\?/);
  });

  it('corrects each copy in its place, and names every store that it leaves', async () => {
    const email = `${uniqueName('new')}@example.org`;
    const invite = (mine: string, shouted = mine) => [
      { _id: 1, from: shouted, cc: [bob.email] },
      { _id: 2, from: bob.email, cc: [bob.email, mine], guests: [{ email: bob.email }, { email: mine, n: 2 }] },
      { _id: 3, from: bob.email, cc: mine },
    ];
    await put('invites', ...invite(ann.email, ann.email.toUpperCase()));
    await put('logs', { line: `sent to ${ann.email}` });
    for (const [id, { id: by }] of [ann, bob].entries())
      await search('PUT', `${index}/_doc/${id}`, { by, author: 'Old' });
    await putFile(`users/${ann.id}/a.txt`, 'Old');
    for (const { id, email: member } of [ann, bob]) {
      for (const name of [`profile:${id}`, `cart:${id}`, `login:${member}:1`])
        await cache.set(key(name), name, { EX: 600 });
      await cache
        .multi()
        .sAdd(key('set'), member)
        .zAdd(key('zset'), { score: 7, value: member })
        .hSet(key('hash'), member, 'kept')
        .rPush(key('list'), [member, 'x', member])
        .exec();
    }

    const result = await club.rectified(ann.asked, { email, name: 'New' });
    assert.equal(result.state, 'completed', JSON.stringify(result));
    assert.deepEqual(await all('invites'), invite(email));
    const users = (await all('users')).slice(-2).map((user) => [user.email, user.name]);
    assert.deepEqual(users, [
      [email, 'New'],
      [bob.email, 'Old'],
    ]);
    assert.deepEqual(await indexed(), { 0: { by: ann.id, author: 'New' }, 1: { by: bob.id, author: 'Old' } });
    const kept = [`cart:${ann.id}`, `cart:${bob.id}`, `login:${email}:1`, `login:${bob.email}:1`, `profile:${bob.id}`];
    assert.deepEqual(await keys(), [...kept, 'set', 'zset', 'hash', 'list'].sort());
    assert.ok((await cache.ttl(key(`login:${email}:1`))) > 0);
    assert.deepEqual((await cache.sMembers(key('set'))).sort(), [email, bob.email]);
    assert.deepEqual(await cache.zmScore(key('zset'), [email, ann.email, bob.email]), [7, null, 7]);
    assert.deepEqual({ ...(await cache.hGetAll(key('hash'))) }, { [email]: 'kept', [bob.email]: 'kept' });
    assert.deepEqual(await cache.lRange(key('list'), 0, -1), [email, 'x', email, bob.email, 'x', bob.email]);

    assert.deepEqual(result.caches, { cache: { dropped: 1, renamed: 5 } });
    assert.deepEqual(places(result.leftovers), [
      'may_hold cache',
      'may_hold mailer',
      'may_hold media',
      'not_searched',
      'still_held app logs',
    ]);
    assert.deepEqual(result.notChanged.sort(), ['app', 'cache', 'mailer', 'media']);
    assert.deepEqual(mailer.seen, []);
    assert.doesNotMatch(JSON.stringify(result) + (await club.auditText()), /example\.org/);
  });

  it('overwrites no key with a renamed one, in a cluster too', async function () {
    const { url } = await redisCluster(this);
    const cluster = await createCluster({ rootNodes: [{ url }] }).connect();
    try {
      map.stores.cluster = { type: 'redis', url, keys: [key('login:{user.email}:*')] };
      club.writeMap(map);
      const email = `${uniqueName('new')}@example.org`;
      const names = [`${ann.email}:1`, `${ann.email}:2`, `${email}:1`, `${email}:2`].map((name) =>
        key(`login:${name}`),
      );
      for (const client of [cache, cluster])
        for (const [at, value] of ['a', 'b', 'c'].entries()) await client.set(names[at], value, { EX: 600 });
      const { leftovers } = await club.rectified(ann.asked, { email });
      for (const client of [cache, cluster]) {
        assert.deepEqual(await Promise.all(names.map((name) => client.get(name))), ['a', null, 'c', 'b']);
        assert.ok((await client.ttl(names[3])) > 0);
      }
      assert.deepEqual(places(leftovers.filter(({ code }) => code === 'still_held')), [
        'still_held cache',
        'still_held cluster',
      ]);
      for (const name of names) await cluster.del(name);
    } finally {
      cluster.destroy();
    }
  });

  it('refuses a correction that would strand files or flatten a list', async () => {
    await putFile(`inbox/${ann.email}/a.txt`, 'x');
    await db.collection('users').updateOne({ _id: ann._id }, { $set: { name: ['Ann', 'Lee'] } });
    const before = await all('users');
    await assert.rejects(club.rectified(ann.asked, { email: 'other@example.org' }), /1 file named after the old value/);
    await assert.rejects(club.rectified(ann.asked, { name: 'New' }), /holds a list/);
    assert.deepEqual(await all('users'), before);
  });

  it('moves files to the new name when asked, with their type and metadata', async () => {
    const email = `${uniqueName('new')}@example.org`;
    const settings = { ContentType: 'text/x-note', Metadata: { by: 'app' } };
    for (const { email: folder } of [ann, bob])
      await aws.client.send(
        new PutObjectCommand({ Bucket: buckets.media, Key: `inbox/${folder}/a/b`, Body: 'x', ...settings }),
      );
    const { state, moved, notChanged } = await club.rectified(ann.asked, { email }, true);
    assert.deepEqual([state, moved, notChanged.includes('media')], ['completed', { media: 1 }, true]);
    assert.deepEqual(await Promise.all([ann.email, email, bob.email].map((folder) => files(`inbox/${folder}/`))), [
      [],
      [`inbox/${email}/a/b`],
      [`inbox/${bob.email}/a/b`],
    ]);
    const { ContentType, Metadata, Body } = await aws.client.send(
      new GetObjectCommand({ Bucket: buckets.media, Key: `inbox/${email}/a/b` }),
    );
    assert.deepEqual([{ ContentType, Metadata }, await Body!.transformToString()], [settings, 'x']);
    await putFile(`inbox/${email}/a/b`, 'again');
    await assert.rejects(club.rectified(ann.asked, { email: ann.email }, true), /one has old versions/);
  });

  it("renames no key after someone else's address in one of their documents", async () => {
    map.stores.app.tables.invites = { ownedBy: [byEmail('from'), byEmail('to')], erase: 'delete' };
    map.stores.cache.keys.push(key('to:{app.invites.to}'));
    club.writeMap(map);
    await put('invites', { from: ann.email, to: 'guest@example.org' }, { from: bob.email, to: ann.email });
    await cache.mSet([key('to:guest@example.org'), 'his', key(`to:${ann.email}`), 'hers']);
    const email = `${uniqueName('new')}@example.org`;
    assert.deepEqual((await club.rectified(ann.asked, { email })).caches, { cache: { dropped: 0, renamed: 1 } });
    assert.deepEqual(await cache.mGet([key('to:guest@example.org'), key(`to:${email}`)]), ['his', 'hers']);
  });

  it('keeps a corrected date a date', async () => {
    await db.collection('users').updateOne({ _id: ann._id }, { $set: { born: OLD } });
    map.stores.app.tables.users.columns.born = { rectify: 'user.born' };
    club.writeMap(map);
    assert.deepEqual((await club.rectified(ann.asked, { born: '1990-02-03' })).changed, { 'app.users.born': 1 });
    assert.deepEqual((await all('users')).at(-2).born, new Date('1990-02-03'));
  });

  it('says what was written when one store refuses its part', async () => {
    await search('PUT', `${index}/_doc/0`, { by: ann.id, author: 'Old' });
    await search('PUT', `${index}/_settings`, { 'blocks.write': true });
    const result = await club
      .rectified(ann.asked, { name: 'New' })
      .finally(() => search('PUT', `${index}/_settings`, { 'blocks.write': false }));
    assert.deepEqual([result.state, result.changed], ['failed', { 'app.users.name': 1 }]);
    assert.deepEqual(
      [places(result.problems), result.notChanged],
      [[`read_only search ${index}`], ['search', 'mailer']],
    );
  });

  it('archives documents exactly, to a bucket, where a later erasure reaches them', async () => {
    const cy = await addPerson();
    const hers = {
      _id: 100,
      by: ann._id,
      at: OLD,
      photo: `${ann.id}.txt`,
      odd: [Decimal128.fromString('1.50'), new Int32(1)],
    };
    const listed = { _id: 301, by: [ann._id], at: OLD };
    const refs = [
      { type: 'Post', id: ann._id },
      { type: 'User', id: cy._id },
    ];
    const theirs = { _id: { day: 1, n: Long.fromInt(2) }, refs, at: OLD };
    await put('posts', ...filler(0), hers, listed, theirs, ...filler(101));
    await putFile(hers.photo, 'picture');
    await search('PUT', `${index}/_doc/0`, '{"post":"100","n":9007199254740993}');
    await search('PUT', `${index}/_doc/1`, { post: '1', by: bob.id });
    await cache.mSet([key('post:100'), 'x', key('post:1'), 'x', key(`profile:${ann.id}`), 'x']);
    const old = { store: 'app', table: 'posts', after: '1y', from: 'at', archive: { store: 'cold' } };
    club.writeMap({ ...map, retention: { old: { ...old, from: 'createdAt' } } });
    assert.deepEqual(places((await club.ran()).problems), ['unseen_field app posts']);
    club.writeMap({ ...map, retention: { old } });

    const done = await club.ran();
    assert.deepEqual(
      done.counts,
      { archived: 4, archivedFiles: 1, deleted: 4, files: 1, keys: 1 },
      JSON.stringify(done),
    );
    assert.equal((await all('posts')).length, 200);
    assert.deepEqual([await files(hers.photo), Object.keys(await indexed())], [[], ['1']]);
    assert.deepEqual([await keys(), mailer.seen], [['post:1', `profile:${ann.id}`], []]);
    assert.equal((await files(done.archive.prefix, buckets.cold)).length, 1);
    const contents = async () => (await club.archived(done)).map((one) => one.document ?? atob(one.base64)).sort();
    const exactly = (document: object) => BSON.EJSON.stringify(document, { relaxed: false });
    const copy = `{"post":"100","n":9007199254740993,"_id":"0","_index":"${index}"}`;
    assert.deepEqual(await contents(), [...[hers, listed, theirs].map(exactly), copy, 'picture'].sort());

    assert.equal((await club.erase('user', { email: ann.email })).state, 'completed');
    assert.deepEqual(await contents(), [exactly(theirs)]);
    assert.equal((await club.erase('user', { email: cy.email })).state, 'completed');
    assert.deepEqual(await contents(), []);
  });

  it('erases from the stores of a purpose on a withdrawal, and from no other', async () => {
    await put('posts', { _id: 1, by: ann._id });
    for (const [at, { id, email }] of [ann, bob].entries()) {
      await search('PUT', `${index}/_doc/${at}`, { by: id });
      await cache
        .multi()
        .set(key(`cart:${id}`), 'x')
        .sAdd(key('set'), email)
        .exec();
      await putFile(`users/${id}/a.txt`, 'x');
    }
    const before = [await all('users'), await all('posts')];
    const { request } = await club.site.use((site) =>
      actOnConsent({ ...club, site }, 'withdraw', { ...ann.asked, purpose: 'news', by: 'test' }, uniqueName()),
    );
    const status = await club.client.wait(request!);
    assert.equal(status.state, 'completed', JSON.stringify(status));
    assert.deepEqual([await all('users'), await all('posts')], before);
    assert.deepEqual([await keys(), await cache.sMembers(key('set'))], [[`cart:${bob.id}`, 'set'], [bob.email]]);
    assert.deepEqual(
      [await files(`users/${ann.id}/`), await files(`users/${bob.id}/`)],
      [[], [`users/${bob.id}/a.txt`]],
    );
    assert.deepEqual(Object.keys(await indexed()), ['1']);
    assert.deepEqual(
      mailer.seen.map(({ json }) => json.data.values),
      [{ 'user.email': [ann.email] }],
    );
    const outcomes = (await club.certificate(request!)).stores.map(({ store, outcome }) => `${store} ${outcome}`);
    assert.deepEqual(outcomes.sort(), ['cache erased', 'mailer attested', 'media erased', 'search erased']);
  });
});
