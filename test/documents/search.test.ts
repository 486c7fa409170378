import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { eraseSubject } from '../../src/engine/run.js';
import { findAll } from '../../src/stores/rows.js';
import { LOOPBACK, uniqueName } from '../servers/kit.js';
import { opensearch } from '../servers/opensearch.js';
import { sqlite } from '../servers/sqlite.js';
import { query } from '../support/sql.js';
import { assertStops, closeSites, erase, siteOf } from './erase.js';
import { QUIET, searchAdmin } from './search-admin.js';

const subjects = { user: { store: 'app', table: 'users', identifiers: { id: 'id', email: 'email' } } };
const toUser = (column: string, more = {}) => [{ column, store: 'app', table: 'users', ...more }];
const owned = (column: string, more = {}) => ({ ownedBy: toUser(column, more), erase: 'delete' });
const KEYWORD = { type: 'keyword' };
const ann = { id: 'ann-1' };

describe('OpenSearch', () => {
  let url: string;
  let call: ReturnType<typeof searchAdmin>;
  let people: string;
  let index: string;
  let email: string;
  const create = (name: string, mappings: object, more: any = {}) =>
    call('PUT', name, { mappings, ...more, settings: { ...QUIET, ...more.settings } });
  const put = async (name: string, ...documents: unknown[]) => {
    const lines = documents.map(
      (body, at) => `{"index":{"_id":"${at}"}}\n${typeof body === 'string' ? body : JSON.stringify(body)}\n`,
    );
    assert.equal((await call('POST', `${name}/_bulk`, lines.join(''))).errors, false);
  };
  const hits = async (name: string) => {
    await call('POST', `${name}/_refresh`);
    return (await call('GET', `${name}/_search?size=10000`)).hits.hits.sort((left, right) => left._id - right._id);
  };
  const sources = async (name: string) => (await hits(name)).map(({ _source }) => _source);
  const site = (tables: object, settings = {}) =>
    siteOf({
      subjects,
      stores: {
        app: { type: 'sqlite', url: people, tables: { users: { erase: 'delete' } } },
        search: { type: 'opensearch', url, tables, ...settings },
      },
    });
  const problems = async (tables: object) =>
    (await (await site(tables).stores.get('search')).check()).map(({ code }) => code);
  const assertNothingErased = async () => assert.equal((await query(people, 'select * from users')).length, 1);

  /** Stands between Efface and the real server. `meddle` may act before a call, and may change its reply. */
  async function through(meddle: (path: string, forward: () => Promise<any>, headers: any) => Promise<any>) {
    const proxy = createServer(async (request, response) => {
      const body = await text(request);
      const forward = () => call(request.method!, request.url!.slice(1), body || undefined);
      response.end(JSON.stringify(await meddle(request.url!, forward, request.headers)));
    });
    await once(proxy.listen(0, LOOPBACK).unref(), 'listening');
    return `http://${LOOPBACK}:${(proxy.address() as any).port}`;
  }

  before(async function () {
    ({ url } = await opensearch(this));
    call = searchAdmin(url);
  });
  beforeEach(async () => {
    index = uniqueName();
    email = `${index}@example.org`;
    people = await (await sqlite()).createDatabase();
    await query(
      people,
      `create table users (id text primary key not null, email text); insert into users values ('ann-1', '${email}')`,
    );
  });
  afterEach(async () => {
    await closeSites();
    await call?.('DELETE', `${index}*?expand_wildcards=all`);
  });

  it('matches exactly, whatever the mapping', async () => {
    const analysis = { normalizer: { folded: { type: 'custom', filter: ['lowercase'] } } };
    const properties = {
      analysed: { type: 'text' },
      stopped: { type: 'text', analyzer: 'simple', search_analyzer: 'keyword' },
      folded: { ...KEYWORD, normalizer: 'folded' },
      short: { ...KEYWORD, ignore_above: 3 },
      both: { type: 'text', fields: { raw: { ...KEYWORD, ignore_above: 3 } } },
    };
    await create(index, { properties }, { settings: { analysis } });
    const values = ['ann-1', 'Ann-1', 'ann-10', '1-ann', 'ann', ['x', 'ann-1'], '*', [['ann-1']]];
    await put(
      index,
      ...values.map((value) => Object.fromEntries(Object.keys(properties).map((field) => [field, value]))),
    );
    const store = await site({ [index]: {} }).stores.rows('search');
    for (const field of Object.keys(properties)) {
      const ids = async (value: string) =>
        (await findAll(store, { table: index, filter: [{ columns: [field], values: [[value]] }] }, ['_id']))
          .flat()
          .sort();
      assert.deepEqual([await ids('ann-1'), await ids('*')], [['0', '5', '7'], ['6']], field);
    }
  });

  it('does not round numbers, and takes a word for no number', async () => {
    await create(index, {
      properties: { long: { type: 'long' }, float: { type: 'float' }, loose: { type: 'long', ignore_malformed: true } },
    });
    await put(
      index,
      '{"long":9007199254740993,"float":16777217,"loose":"ann"}',
      '{"long":9007199254740992,"float":16777216,"loose":1}',
    );
    const store = await site({ [index]: {} }).stores.rows('search');
    const read = (field: string, value: string) =>
      findAll(store, { table: index, filter: [{ columns: [field], values: [[value]] }] }, [field]);
    for (const [field, value] of [
      ['long', '9007199254740993'],
      ['float', '16777217'],
      ['loose', 'ann'],
    ])
      assert.deepEqual(await read(field!, value!), [[value]]);
    assert.deepEqual([...(await read('long', 'ann')), ...(await read('long', '9'.repeat(30)))], []);
  });

  it('finds documents that were indexed before a keyword sub-field was added', async () => {
    await create(index, { properties: { by: { type: 'text' } } });
    await put(index, { by: 'ann-1' }, { by: 'ann-2' });
    await call('PUT', `${index}/_mapping`, { properties: { by: { type: 'text', fields: { keyword: KEYWORD } } } });
    await erase(site({ [index]: owned('by') }), ann);
    assert.deepEqual(await sources(index), [{ by: 'ann-2' }]);
  });

  it("ignores an email's case and spaces, but not its neighbours", async () => {
    await create(index, { properties: { to: KEYWORD } });
    await put(index, { to: ` ${email.toUpperCase()} ` }, { to: `jo${email}` }, { to: `${email}.uk` });
    await erase(site({ [index]: { ownedBy: [{ column: 'to', identifier: 'user.email' }], erase: 'delete' } }), ann);
    assert.deepEqual(await sources(index), [{ to: `jo${email}` }, { to: `${email}.uk` }]);
  });

  it('edits nested and dotted fields, and leaves every other digit as it was', async () => {
    await create(index, { properties: { comments: { type: 'nested', properties: { by: KEYWORD } } } });
    await put(
      index,
      '{"n":9007199254740993,"comments":[{"by":"ann-1","text":"a"},{"by":"bob","text":"b"}],"seen.by":["bob","ann-1"],"price":1.10}',
    );
    const mentions = [...toUser('comments.by', { set: { 'comments.text': null } }), ...toUser('seen.by')];
    await erase(site({ [index]: { mentions } }), ann);
    const expected =
      '{"n":9007199254740993,"comments":[{"by":null,"text":null},{"by":"bob","text":"b"}],"seen.by":["bob"],"price":1.10}';
    assert.equal((await call('GET', `${index}/_source/0`)).text, expected);
  });

  it('erases across a pattern: other mappings, hidden indices, routing, one id twice, many pages', async () => {
    await create(
      `${index}-a`,
      { _routing: { required: true }, properties: { by: KEYWORD } },
      { settings: { number_of_shards: 3 } },
    );
    await create(`${index}-b`, { properties: { by: { type: 'text' } } }, { settings: { hidden: true } });
    await create(`${index}-c`, { properties: { other: KEYWORD } });
    for (const at of [0, 1, 2, 3])
      await call('PUT', `${index}-a/_doc/${at}?routing=r${at}`, { by: at ? 'ann-1' : 'bob' });
    await put(`${index}-b`, ...Array.from({ length: 1101 }, (_, at) => ({ by: at === 1 ? 'bob' : 'ann-1' })));
    const reports = await erase(site({ [`${index}-*`]: owned('by') }), ann);
    assert.deepEqual([await sources(`${index}-a`), await sources(`${index}-b`)], [[{ by: 'bob' }], [{ by: 'bob' }]]);
    assert.deepEqual(reports.search!.counts, { deleted: 1103 });
  });

  it("keeps to a filtered alias, and keeps a document's routing when it anonymises", async () => {
    const aliases = { [`${index}-ours`]: { filter: { term: { tenant: 'ours' } } } };
    await create(
      index,
      { properties: { by: KEYWORD, tenant: KEYWORD } },
      { aliases, settings: { number_of_shards: 2 } },
    );
    for (const [at, tenant] of ['ours', 'theirs'].entries())
      await call('PUT', `${index}/_doc/${at}?routing=r`, { by: 'ann-1', tenant });
    await erase(
      site({ [`${index}-ours`]: { ownedBy: toUser('by'), erase: 'anonymize', set: { by: null }, keep: ['tenant'] } }),
      ann,
    );
    assert.deepEqual(
      (await hits(index)).map(({ _routing, _source }) => [_routing, _source.by]),
      [
        ['r', null],
        ['r', 'ann-1'],
      ],
    );
  });

  it('deletes from a data stream', async () => {
    await call('PUT', `_index_template/${index}`, {
      index_patterns: [index],
      data_stream: {},
      template: { settings: QUIET },
    });
    try {
      for (const by of ['ann-1', 'bob']) await call('POST', `${index}/_doc`, { '@timestamp': 1, by, seen: 'ann-1' });
      const tables = { [index]: { ...owned('by'), mentions: toUser('seen') } };
      assert.deepEqual(await problems(tables), []);
      await erase(site(tables), ann);
      assert.deepEqual(await sources(index), [{ '@timestamp': 1, by: 'bob', seen: null }]);
    } finally {
      await call('DELETE', `_data_stream/${index}`);
      await call('DELETE', `_index_template/${index}`);
    }
  });

  it('says that it could not sweep an index that keeps no _source', async () => {
    await create(index, { _source: { enabled: false } });
    const { notCovered } = await eraseSubject(site({}), 'user', ann);
    assert.ok(notCovered.some(({ code, table }) => code === 'not_swept' && table === index));
  });

  it('blocks before erasing on a field that cannot be searched, and check says so', async () => {
    const properties = {
      unindexed: { ...KEYWORD, index: false },
      off: { type: 'object', enabled: false },
      loose: { type: 'object', dynamic: false },
      name: { type: 'text', fields: { keyword: KEYWORD }, copy_to: 'copy' },
      copy: KEYWORD,
      unkept: KEYWORD,
    };
    await create(index, { properties, _source: { excludes: ['unkept'] } });
    for (const field of ['unindexed', 'off.id', 'loose.id', 'name.keyword', 'copy', 'unkept', 'misspelt']) {
      assert.deepEqual(await problems({ [index]: owned(field) }), ['unsearchable_field'], field);
      await assertStops(erase(site({ [index]: owned(field) }), ann), 'unsearchable_field');
    }
    assert.deepEqual(await problems({ [index]: { mentions: toUser('name') } }), ['bad_replacement']);
    await assertNothingErased();
  });

  it('blocks on a pattern with no index, and on one with a closed index', async () => {
    const tables = { [`${index}-*`]: owned('by') };
    assert.deepEqual(await problems(tables), ['no_index']);
    await assertStops(erase(site(tables), ann), 'unknown_table');
    for (const name of ['open', 'closed']) await create(`${index}-${name}`, { properties: { by: KEYWORD } });
    await call('POST', `${index}-closed/_close`);
    assert.deepEqual(await problems(tables), ['closed_index']);
    await assertStops(erase(site(tables), ann), 'closed_index');
    await assertNothingErased();
  });

  it('notices a refusal inside a bulk reply that says OK', async () => {
    await create(index, { properties: { by: KEYWORD } });
    await put(index, { by: 'ann-1' });
    await call('PUT', `${index}/_settings`, { 'blocks.write': true });
    assert.deepEqual(await problems({ [index]: owned('by') }), ['read_only']);
    await assertStops(erase(site({ [index]: owned('by') }), ann), 'read_only');
  });

  it('does not take a search for complete while a shard is unassigned', async () => {
    await create(`${index}-a`, { properties: { by: KEYWORD } });
    await call('PUT', `${index}-b?wait_for_active_shards=0`, {
      settings: { 'routing.allocation.require._name': 'nowhere' },
    });
    const store = await site({ [`${index}-*`]: owned('by') }).stores.rows('search');
    await assertStops(
      findAll(store, { table: `${index}-*`, filter: [{ columns: ['by'], values: [['ann-1']] }] }, ['_id']),
      'store_unavailable',
    );
  });

  for (const [fault, change] of Object.entries({
    'a failed shard': { _shards: { total: 2, successful: 1, failed: 1 } },
    'a time-out': { timed_out: true },
  })) {
    it(`does not take a reply with ${fault} for complete`, async () => {
      await create(index, { properties: { by: KEYWORD } });
      const proxy = await through(async (path, forward) => ({
        ...(await forward()),
        ...(path.includes('scroll=') && change),
      }));
      await assertStops(erase(site({ [index]: owned('by') }, { url: proxy }), ann), 'failed_shards');
    });
  }

  it('reads again after a version conflict, and spares a document that has changed hands', async () => {
    await create(index, { properties: { by: KEYWORD } });
    await put(index, { by: 'ann-1' }, { by: 'ann-1' });
    const logins = new Set<string>();
    let writes = 0;
    const proxy = await through(async (path, forward, headers) => {
      logins.add(headers.authorization);
      if (path === '/_bulk' && writes++ === 0) await put(index, { by: 'ann-1', edited: true }, { by: 'bob' });
      return forward();
    });
    await erase(
      site({ [index]: owned('by') }, { type: 'elasticsearch', url: proxy.replace('//', '//efface:p%40ss@') }),
      ann,
    );
    assert.deepEqual([await sources(index), writes], [[{ by: 'bob' }], 2]);
    assert.deepEqual([...logins], [`Basic ${btoa('efface:p@ss')}`]);
  });

  it('sweeps indices and fields that the map does not name', async () => {
    await create(index, { dynamic: false });
    await put(index, { log: [{ line: `sent to ${email}` }] });
    assert.match(await assertStops(erase(site({}), ann), 'residue_found'), new RegExp(index));
  });
});
