import assert from 'node:assert/strict';
import { findAll } from '../../src/stores/rows.js';
import { query } from '../support/sql.js';
import { contents } from './contents.js';
import { ALL, fails, ids, is, MYSQL, NETWORKED, numbers, on } from './fixture.js';

const MYSQL_VALUES = {
  'bigint unsigned': '18446744073709551615',
  'decimal(40,20)': '12345678901234567890.12345678901234567891',
  float: '0.123456789',
  double: '0.1e0 + 0.2e0',
  'tinyint(1)': '2',
  boolean: 'true',
  'bit(9)': "b'101010101'",
  year: '2024',
  'time(6)': "'-838:00:00.000001'",
  'datetime(6)': "'2024-03-10 02:30:00.123456'",
  'timestamp(6) null': "'2024-11-03 01:30:00.000001'",
  date: "'0000-00-00'",
  'varchar(20) character set latin1': "'ça \\ ''va'' '",
  text: "'😀\n'",
  "set('a', 'b')": "'a,b'",
  "enum('x', 'y')": "'y'",
  'varbinary(9)': "x'00ff'",
  point: "ST_GeomFromText('POINT(1 2)')",
  json: `'{"n": 9007199254740993, "s": "\\u00e9"}'`,
};

const VALUES = {
  postgres: {
    int8: '9223372036854775807',
    numeric: '1.10000000000000000000010',
    'numeric(3)': "'NaN'",
    float4: '0.123456789',
    float8: '0.1::float8 + 0.2',
    boolean: 'false',
    'char(5)': "'a'",
    timestamptz: "'2024-11-03 01:30:00.000001-04'",
    timestamp: "'0044-03-15 12:00:00.5 BC'",
    date: "'infinity'",
    timetz: "'10:00:00.000001+05:30'",
    interval: "'-1 year 2 days -00:00:00.000001'",
    bytea: "'\\x00ff'",
    inet: "'2001:db8::1/64'",
    money: '1234.5',
    'bit(3)': "'101'",
    tstzrange: "'[2024-01-01,)'",
    json: `'{"b":1,  "a": 1.10, "b": 9007199254740993}'`,
    jsonb: `'"7"'`,
    'int8[]': "'{{9007199254740993,null},{1,2}}'",
    'text[]': `array['NULL', null, '', 'a"b\\c', '{,}']`,
    'boolean[]': "'{t,f}'",
    'timestamptz[]': "array['2024-01-01 00:00:00.000001+02'::timestamptz]",
    'jsonb[]': `array['[1]'::jsonb, '{"a": null}']`,
    'bytea[]': "array['\\x00'::bytea]",
    'uuid[]': "'{}'",
  },
  mariadb: MYSQL_VALUES,
  mysql8: MYSQL_VALUES,
  sqlite: {
    integer: '9223372036854775807',
    int: "'seven'",
    real: '0.1 + 0.2',
    float: '1e300',
    text: "'007' || char(0) || 'x'",
    blob: "x'00ff'",
    '': '1.0',
    any_type: '12',
    boolean: '1',
    bool: "'t'",
    datetime: '1704067200000',
    timestamp: "'2024-01-01 00:00:00.000001'",
    json: `'{"a":  1.10}'`,
  },
};

describe('SQL updates', () => {
  on(ALL, 'write back exactly what was read, for every type', async (bed) => {
    const entries = Object.entries(VALUES[bed.name]);
    const columns = entries.map((_, at) => `c${at}`);
    const store = await bed.with(`create table t (id int primary key, ${entries.map(([type], at) => `c${at} ${type}`)});
      insert into t values ${[1, 2].map((id) => `(${id}, ${entries.map(([, value]) => value)})`)}`);
    const before = await contents(bed.url);
    const target = { table: 't', filter: [is('id', '1')] };
    const [row] = await findAll(store, target, columns);
    for (const [at, name] of columns.entries()) {
      assert.deepEqual(await ids(store, 't', { ...is(name, row![at]!), whole: true }), [1, 2], entries[at]![0]);
    }
    await store.update(target, { set: Object.fromEntries(columns.map((name) => [name, null])) });
    assert.deepEqual(await findAll(store, target, columns), [columns.map(() => null)]);
    await store.update(target, { set: Object.fromEntries(columns.map((name, at) => [name, { value: row![at]! }])) });
    assert.deepEqual(await contents(bed.url), before);
  });

  on(ALL, 'give each row its own random values, which fit, and leave a null alone', async (bed) => {
    const [uuid, binary] = {
      postgres: ['uuid', 'bytea'],
      mariadb: ['uuid', 'binary(16)'],
      mysql8: ['char(36)', 'binary(16)'],
      sqlite: ['uuid', 'blob'],
    }[bed.name];
    const store = await bed.with(`${numbers(601)}
      create table t (id int primary key, mail varchar(18) unique, code varchar(3) unique, pin int unique, token ${uuid}, raw ${binary}, absent varchar(40));
      insert into t select n, n, n, n, 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', 'x', null from numbers`);
    const columns = ['mail', 'code', 'pin', 'token', 'raw', 'absent'];
    const theirs = is('id', ...Array.from({ length: 600 }, (_, at) => String(at + 1)));
    const other = () => findAll(store, { table: 't', filter: [is('id', '601')] }, columns);
    const before = await other();
    const set = { ...Object.fromEntries(columns.map((name) => [name, 'random' as const])), mail: 'email' as const };
    // Three characters are sure to collide among 600 rows.
    assert.equal(await store.update({ table: 't', filter: [theirs] }, { set }), 600);
    const rows = await findAll(store, { table: 't', filter: [theirs] }, columns);
    assert.deepEqual(
      columns.map((_, at) => new Set(rows.map((row) => row[at])).size),
      [600, 600, 600, 600, 600, 1],
    );
    for (const [mail, code, pin, , , absent] of rows) {
      assert.match(`${mail} ${code} ${pin} ${absent}`, /^[a-z\d]{8}@x\.invalid [a-z\d]{3} \d{10,16} null$/);
    }
    assert.deepEqual(await other(), before);
  });

  on(ALL, 'set now in UTC, in the form that the column takes', async (bed) => {
    const store = await bed.with(
      `create table t (id int primary key, a timestamp null, b date, c bigint, d varchar(30)); insert into t (id) values (1)`,
    );
    const target = { table: 't', filter: [is('id', '1')] };
    const started = Date.now();
    await store.update(target, { set: { a: 'now', b: 'now', c: 'now', d: 'now' } });
    const [[a, b, c, d]] = (await findAll(store, target, ['a', 'b', 'c', 'd'])) as [string[]];
    for (const moment of [Date.parse(`${a!.slice(0, 19).replace(' ', 'T')}Z`), Number(c) * 1000, Date.parse(d!)]) {
      assert.ok(moment > started - 1000 && moment < Date.now() + 1000);
    }
    assert.ok([started, Date.now()].some((moment) => new Date(moment).toISOString().startsWith(b!)));
    await fails(store.update(target, { set: { b: 'email' } }), 'blocked', 'bad_replacement');
  });

  on(ALL, 'take values out of JSON and round no number', async (bed) => {
    for (const key of ['primary key', '']) {
      const table = key ? 'keyed' : 'keyless';
      const store =
        await bed.with(`create table ${table} (id int ${key}, v ${bed.name === 'postgres' ? 'jsonb' : 'json'}, raw text);
        insert into ${table} values (1, '{"n": 9007199254740993, "cc": [7, "7", 70], "by": 7}', '{"ip":"x",  "n":1.10}'),
          (2, '{"cc": [70]}', '{"ip":"y"}'), (3, '{"cc": [7]}', 'not json')`);
      const unlink = { ...is('v', '7'), path: '$.cc[*]' };
      const change = { set: { raw: { remove: ['$.ip'] } }, unlink };
      assert.equal(await store.update({ table, filter: [unlink] }, change), 2);
      assert.equal(await store.update({ table, filter: [unlink] }, change), 0);
      const member = { ...is('v', '7'), path: '$.by' };
      assert.equal(await store.update({ table, filter: [member] }, { set: {}, unlink: member }), 1);
      const rows = (await findAll(store, { table, filter: [is('id', '1', '2', '3')] }, ['id', 'v', 'raw'])).sort();
      assert.match(rows[0]![1]!, /^\{"n": 9007199254740993, ("cc": \[70\], "by": null|"by": null, "cc": \[70\])\}$/);
      assert.equal(rows[0]![2], '{"n":1.10}');
      assert.deepEqual(rows.slice(1), [
        ['2', '{"cc": [70]}', '{"ip":"y"}'],
        ['3', '{"cc": []}', 'not json'],
      ]);
    }
  });

  on(['postgres'], 'take elements out of an array', async (bed) => {
    const store = await bed.with(`create table t (id int, n int8[], cc varchar(20)[]);
      insert into t values (1, '{7,9007199254740993,null,7}', '{" ANN@x.org",bob@x.org}'), (2, '{70}', '{joann@x.org}')`);
    for (const unlink of [is('n', '7'), { ...is('cc', 'ann@x.org'), email: true }]) {
      assert.equal(await store.update({ table: 't', filter: [unlink] }, { set: {}, unlink }), 1);
    }
    assert.deepEqual(await bed.column('select n::text || cc::text from t order by id'), [
      '{9007199254740993,NULL}{bob@x.org}',
      '{70}{joann@x.org}',
    ]);
  });

  on(ALL, 'reach every one of many rows with no key', async (bed) => {
    const store = await bed.with(`${numbers(11_000)} create table t (owner int, ip varchar(20));
      insert into t select case when n <= 10500 then 1 else 2 end, 'x' from numbers`);
    const target = { table: 't', filter: [is('owner', '1')] };
    assert.equal(await store.update(target, { set: { ip: 'random' } }), 10_500);
    assert.deepEqual((await bed.column('select count(distinct ip) from t')).map(Number), [10_501]);
    assert.equal(await store.delete([target]), 10_500);
    assert.deepEqual((await bed.column("select count(*) from t where owner = 2 and ip = 'x'")).map(Number), [500]);
  });

  on(ALL, 'block on a broken constraint, and quote no value', async (bed) => {
    const store = await bed.with(`create table u (id int primary key);
      create table t (id int primary key, u int, mail varchar(20) not null unique, foreign key (u) references u (id));
      insert into t values (1, null, 'ann@x.org'), (2, null, 'bob@x.org')`);
    const set = (set: any) => store.update({ table: 't', filter: [is('id', '1')] }, { set });
    const told = [
      await fails(set({ mail: null }), 'blocked', 'bad_replacement'),
      await fails(set({ mail: { value: 'bob@x.org' } }), 'blocked', 'bad_replacement'),
      await fails(set({ u: { value: 0 } }), 'blocked', 'dangling_link'),
    ];
    assert.doesNotMatch(told.join(), /x\.org/);
  });

  on(ALL, 'can be rehearsed, which finds a broken constraint and changes nothing', async (bed) => {
    const store = await bed.with(`create table t (id int primary key, u int, poll int,
        unique (u, poll) ${bed.name === 'postgres' ? 'deferrable initially deferred' : ''});
      insert into t values (1, 1, 7), (2, 0, 7); create table heap (u int) ${MYSQL.includes(bed.name) ? 'engine MyISAM' : ''}; insert into heap values (1)`);
    const before = await contents(bed.url);
    const rehearse = (table: string, value: number) =>
      store.rehearse!({ table, filter: [is('u', '1')] }, { set: { u: { value } } });
    await fails(rehearse('t', 0), 'blocked', 'bad_replacement');
    await rehearse('t', 5);
    await rehearse('heap', 5);
    assert.deepEqual(await contents(bed.url), before);
  });

  on(NETWORKED, 'refuse a value that is too long, and never cut it short', async (bed) => {
    if (MYSQL.includes(bed.name)) {
      const [mode] = await bed.column('select @@global.sql_mode');
      await bed.sql("set global sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES,PAD_CHAR_TO_FULL_LENGTH'");
      bed.atEnd(() => query(bed.url, 'set global sql_mode = ?', [mode]));
    }
    const store = await bed.with("create table t (id int primary key, v char(5)); insert into t values (1, 'a\\''b')");
    await fails(
      store.update({ table: 't', filter: [is('id', '1')] }, { set: { v: { value: 'removed' } } }),
      'blocked',
      'bad_replacement',
    );
    assert.deepEqual(await ids(store, 't', is('v', "a\\'b")), [1]);
  });

  on(['sqlite'], "do not let ON CONFLICT REPLACE take someone else's row", async (bed) => {
    const store = await bed.with(
      "create table t (id int primary key, v text unique on conflict replace); insert into t values (1, 'ann'), (2, 'gone')",
    );
    await fails(
      store.update({ table: 't', filter: [is('id', '1')] }, { set: { v: { value: 'gone' } } }),
      'blocked',
      'bad_replacement',
    );
    assert.deepEqual(await bed.column('select v from t order by id'), ['ann', 'gone']);
  });
});
