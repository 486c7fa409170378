import assert from 'node:assert/strict';
import { findAll, PAGE_ROWS, type Value } from '../../src/stores/rows.js';
import { ALL, type Bed, fails, ids, is, MYSQL, numbers, on, type ServerName } from './fixture.js';

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const HEX = UUID.replaceAll('-', '');
const WORDS = "'ann', 'ANN', 'ann ', 'änn'";
const BY_WORD = { ann: [1], ANN: [2], 'ann ': [3], änn: [4], 안: [], '😀': [], 'a\0': [] };

/** A type, the stored values as SQL, and which of them each text must find. */
type Probe = [servers: ServerName[], type: string, stored: string, finds: Record<string, number[]>];

const PROBES: Probe[] = [
  [
    ALL,
    'int',
    '0, 7, -7',
    { '7': [2], '-7': [3], '07': [], '7.0': [], '7abc': [], ' 7': [], x: [], '': [], '99999999999999999999': [] },
  ],
  [ALL, 'bigint', '9007199254740992, 9007199254740993', { '9007199254740993': [2], '9007199254740992': [1] }],
  [
    ALL,
    'varchar(9)',
    "'7', '07', '7.0', '7abc', 'o''n\\'",
    { '7': [1], '07': [2], "o'n\\": [5], "' or ''='": [], '%': [] },
  ],
  [ALL, 'varchar(9)', WORDS, BY_WORD],
  [ALL, 'decimal(10,2)', '1, 1.5, 0', { '1': [1], '1.50': [2], '1.501': [], abc: [] }],
  [ALL, 'boolean', 'true, false', { true: [1], false: [2], '1': [1], yes: [] }],
  [
    ALL,
    'date',
    "'2024-02-29'",
    { '2024-02-29': [1], '2023-02-29': [], '2024-02-29 10:00:00': [], '2024-02-29x': [], soon: [] },
  ],
  [['postgres', ...MYSQL], 'char(6)', "'ann', 'ANN'", { ann: [1], 'ann ': [] }],
  [
    ['postgres', ...MYSQL],
    'decimal(30)',
    '123456789012345678901234567890, 123456789012345678901234567891',
    { '123456789012345678901234567891': [2] },
  ],
  [['postgres', 'mariadb'], 'uuid', `'${UUID}'`, { [UUID]: [1], [UUID.toUpperCase()]: [1], [HEX]: [], '1': [] }],
  [['postgres'], 'citext', WORDS, BY_WORD],
  [['postgres'], 'text collate blind', WORDS, BY_WORD],
  [['postgres'], 'mood', "'sad', 'glad'", { sad: [1], SAD: [], '1': [] }],
  [['postgres'], 'feeling', "'sad', 'glad'", { glad: [2], mad: [] }],
  [['postgres'], 'positive', '1, 2', { '2': [2], '-1': [] }],
  [['postgres'], 'inet', "'192.0.2.1', '192.0.2.0/24'", { '192.0.2.1': [1], '192.0.2.0/24': [2], nowhere: [] }],
  [
    ['postgres'],
    'timestamptz',
    "'2024-01-01 09:00:00.000001+09', '2024-01-01 00:00:00+00'",
    { '2024-01-01 00:00:00.000001+00': [1], '2024-01-01T00:00:00Z': [2], '2024-01-01 25:00': [] },
  ],
  [['postgres'], 'int[]', "'{1,2}', '{11}', '{{3},{2}}', '{null}'", { '1': [1], '2': [1, 3], x: [] }],
  [['postgres'], 'varchar(9)[]', `'{"a,b",c}', '{a}'`, { a: [2], 'a,b': [1] }],
  [['postgres'], 'citext[]', "'{ann}', '{ANN}'", { ann: [1] }],
  [['postgres'], 'uuid[]', `'{${UUID}}'`, { [UUID.toUpperCase()]: [1], '1': [] }],
  [['postgres'], 'bytea', `'\\x${HEX}', '\\x'`, { [UUID]: [1], [`\\x${HEX}`]: [1], abc: [] }],
  [MYSQL, 'varchar(9) character set latin1', WORDS, BY_WORD],
  [MYSQL, 'varchar(9) character set utf8', WORDS, BY_WORD],
  [MYSQL, 'varchar(9) character set cp1251', "'анна', 'АННА'", { анна: [1], änn: [] }],
  [MYSQL, 'varchar(9) character set utf16', WORDS, BY_WORD],
  [MYSQL, 'bigint unsigned', '18446744073709551615, 18446744073709551614', { '18446744073709551615': [1], '-1': [] }],
  [MYSQL, 'int(5) zerofill', '7', { '7': [1], '00007': [] }],
  [MYSQL, "enum('2', '1', 'it''s')", "'2', '1', 'it''s'", { '1': [2], "it's": [3], "IT'S": [], '3': [] }],
  [[...MYSQL, 'sqlite'], 'binary(16)', `x'${HEX}'`, { [UUID]: [1], [`\\x${HEX}`]: [1], [`\\x${HEX}00`]: [], abc: [] }],
  [
    MYSQL,
    'datetime(6)',
    "'2024-01-01 00:00:00.000001', '2024-01-01', '0000-00-00'",
    {
      '2024-01-01 00:00:00.000001': [1],
      '2024-01-01T09:00:00+09:00': [2],
      '0000-00-00 00:00:00.000000': [3],
      never: [],
    },
  ],
  [MYSQL, 'bit(1)', "b'1', b'0'", { true: [1], false: [2] }],
  [['sqlite'], 'text collate nocase', WORDS, BY_WORD],
  [['sqlite'], 'text collate rtrim', WORDS, BY_WORD],
  [['sqlite'], '', "7, '7', '07', 7.5, x'37'", { '7': [1, 2], '07': [3], '7.5': [4], '\\x37': [5] }],
  [['sqlite'], 'integer', "7, 'seven', 7.5", { seven: [2], '7.5': [3], '7.50': [], '7e0': [] }],
  [['sqlite'], 'uuid', `'${UUID.toUpperCase()}', 100`, { [UUID.toUpperCase()]: [1], '1e2': [] }],
];

const POSTGRES_TYPES = `
  create extension citext; create collation blind (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
  create type mood as enum ('sad', 'glad'); create domain feeling as mood; create domain positive as int check (value > 0);`;

async function probe(bed: Bed): Promise<void> {
  const probes = PROBES.filter(([servers]) => servers.includes(bed.name));
  const tables = probes.map(([, type, stored], at) => {
    const rows = stored.split(/, (?=['\d-]|false|[bx]')/).map((value, row) => `(${row + 1}, 1, ${value})`);
    return `create table t${at} (id int primary key, one int, v ${type}); insert into t${at} values (0, 1, null), ${rows};`;
  });
  const store = await bed.with((bed.name === 'postgres' ? POSTGRES_TYPES : '') + tables.join('\n'));
  for (const [at, [, type, , finds]] of probes.entries()) {
    for (const [text, expected] of Object.entries(finds)) {
      const label = `${type} = ${JSON.stringify(text)}`;
      assert.deepEqual(await ids(store, `t${at}`, is('v', text)), expected, label);
      const paired = {
        columns: ['one', 'v'],
        values: [
          ['1', text],
          ['2', text],
        ],
      };
      assert.deepEqual(await ids(store, `t${at}`, paired), expected, `${label}, in a pair`);
    }
    assert.deepEqual(await ids(store, `t${at}`, is('v', null)), [0], type);
    // A write treats a warning as an error, so it is tried too.
    const all = [...new Set(Object.values(finds).flat())];
    assert.equal(await store.delete([{ table: `t${at}`, filter: [is('v', ...Object.keys(finds))] }]), all.length, type);
  }
}

describe('SQL matching', () => {
  on(ALL, 'is exact for every type, and a value that cannot be held finds nothing', probe);

  on(ALL, 'matches whole tuples, with null as NULL', async (bed) => {
    const store = await bed.with(`create table t (id int, a int, b varchar(5));
      insert into t values (1, 1, 'x'), (2, 2, 'y'), (3, 1, 'y'), (4, 2, 'x'), (5, 1, null), (6, null, null), (7, 2, null)`);
    const values: Value[][] = [
      ['1', 'x'],
      ['2', 'y'],
      ['1', null],
      [null, null],
    ];
    assert.deepEqual(await ids(store, 't', { columns: ['a', 'b'], values }), [1, 2, 5, 6]);
    assert.deepEqual(await ids(store, 't', is('a', '1'), is('b', 'y')), [3]);
    assert.deepEqual(await ids(store, 't', is('a')), []);
    await assert.rejects(store.delete([{ table: 't', filter: [] }]), RangeError);
    await fails(ids(store, 't', is('c', '1')), 'blocked', 'unknown_column');
    await fails(ids(store, 'u', is('a', '1')), 'blocked', 'unknown_table');
  });

  on(ALL, "goes by the column's own collation when asked, as a foreign key does", async (bed) => {
    const type = { postgres: 'citext', sqlite: 'text collate nocase' }[bed.name as string] ?? 'varchar(9)';
    const store = await bed.with(`${bed.name === 'postgres' ? 'create extension citext;' : ''}
      create table t (id int, v ${type}); insert into t values (1, 'ann'), (2, 'ANN'), (3, 'bob')`);
    assert.deepEqual(await ids(store, 't', { ...is('v', 'ann'), collated: true }), [1, 2]);
  });

  on(ALL, 'folds the case and spaces of emails in any locale, but not their accents', async (bed) => {
    const type = bed.name === 'postgres' ? 'text collate "C"' : 'varchar(40)';
    const store = await bed.with(`create table t (id int primary key, v ${type}); insert into t values
      (1, 'ÉVA@X.ORG'), (2, 'éva@x.org'), (3, 'eva@x.org'), (4, ' EVA@x.org\t\r\n'), (5, '\u00a0eva@x.org'), (6, 'neva@x.org'), (7, 'ДИМА@x.org')`);
    const byEmail = (email: string) => ({ ...is('v', email), email: true });
    assert.deepEqual(await ids(store, 't', byEmail('éva@x.org')), [1, 2]);
    assert.deepEqual(await ids(store, 't', byEmail('дима@x.org')), [7]);
    assert.equal(await store.delete([{ table: 't', filter: [byEmail('eva@x.org')] }]), 3);
    assert.deepEqual(await bed.column('select id from t order by id'), [1, 2, 6, 7]);
  });

  on(ALL, 'follows a path in JSON, by the text of strings and numbers', async (bed) => {
    const documents = [
      '{"by": {"id": 7}}',
      '{"by": {"id": "7"}}',
      '{"by": {"id": 70}, "id": 7}',
      '{"by": {"id": [8, 7]}}',
      '{"by": [{"id": 7}]}',
      '{"by": {"id": "\\u0037"}}',
      '{"by": {"id": 9007199254740993}}',
      '{"by": {"id": true}}',
      '{"a.b": {"it\'\'s": "Ann\\u0040X.org "}}',
      '7',
      '[7]',
    ];
    const types = bed.name === 'postgres' ? ['jsonb', 'json', 'text'] : ['json', 'text'];
    const rows = documents.map((document, at) => `(${at + 1}, '${document}')`);
    const store = await bed.with(
      `${types.map((type) => `create table in_${type} (id int primary key, v ${type}); insert into in_${type} values ${rows};`).join('')}
       insert into in_text values (20, '{"by": {"id": 7'), (21, '')`,
    );
    const padding = Array.from({ length: 99 }, (_, at) => `other${at}`);
    for (const table of types.map((type) => `in_${type}`)) {
      for (const others of [[], padding]) {
        const at = (path: string, value: string, email = false) =>
          ids(store, table, { ...is('v', value, ...others), path, email });
        assert.deepEqual(await at('$.by.id', '7'), [1, 2, 4, 6], table);
        assert.deepEqual(await at('$.by.id[*]', '7'), [4]);
        assert.deepEqual(await at('$.by[*].id', '7'), [5]);
        assert.deepEqual(await at('$.by.id', '9007199254740993'), [7]);
        assert.deepEqual(await at('$.by.id', '9007199254740992'), []);
        assert.deepEqual(await at('$.by.id', 'true'), []);
        assert.deepEqual(await at('$', '7'), [10, 11]);
        assert.deepEqual(await at(`$["a.b"]["it's"]`, 'ann@x.org', true), [9]);
      }
      const [text] = await findAll(store, { table, filter: [is('id', '4')] }, ['v']);
      assert.deepEqual(await ids(store, table, { columns: ['v'], values: [text!], whole: true }), [4]);
    }
  });

  on(ALL, 'takes any name as a name', async (bed) => {
    const [table, key, column] = ['Or"der `s`. $1 ?', 'select', "it's @v1 ? $1 a.b"];
    const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;
    const store =
      await bed.with(`create table ${quote(table)} (${quote(key)} int primary key, ${quote(column)} varchar(30));
      insert into ${quote(table)} values (1, 'ann'), (2, 'bob')`);
    const target = { table, filter: [is(key, '1')] };
    assert.equal(await store.update(target, { set: { [column]: { value: '? $1 @v1' } } }), 1);
    assert.deepEqual(await findAll(store, target, [column]), [['? $1 @v1']]);
    assert.equal(await store.delete([target]), 1);
    await store.settle([table]);
    const left = [];
    for await (const page of store.search({ table, within: [column], fragments: ['bob'], returning: [key] }))
      left.push(...page);
    assert.deepEqual(left, [['2']]);
  });

  on(ALL, 'reads a large result in pages, and can stop halfway', async (bed) => {
    const store = await bed.with(`${numbers(12_000)} create table t as select n as id, n % 1 as one from numbers`, {
      connections: 2,
    });
    const target = { table: 't', filter: [is('one', '0')] };
    for (let round = 0; round < 3; round++) for await (const _ of store.find(target, ['id'])) break;
    const sizes = [];
    for await (const page of store.find(target, ['id'])) sizes.push(page.length);
    assert.deepEqual(sizes, [PAGE_ROWS, PAGE_ROWS, 2000]);
    const many = Array.from({ length: 10_000 }, (_, at) => [String(at + 1), '0']);
    assert.equal((await ids(store, 't', { columns: ['id', 'one'], values: many })).length, 10_000);
  });
});
