import assert from 'node:assert/strict';
import { join } from 'node:path';
import fc from 'fast-check';
import { KeySet } from '../../src/engine/key-set.js';
import { pack, unpack } from '../../src/engine/packed-rows.js';
import { childrenFirst } from '../../src/engine/rows/order.js';
import { eraseSubject } from '../../src/engine/run.js';
import { Site } from '../../src/engine/site.js';
import { BlockedError } from '../../src/errors.js';
import { parseMap } from '../../src/map/load.js';
import { mariadb } from '../servers/mariadb.js';
import { postgres } from '../servers/postgres.js';
import { sqlite } from '../servers/sqlite.js';
import { connected, engineOf } from '../support/sql.js';
import { erased, type Kind, replacedColumns, type World } from './model.js';

const SEED = Number(process.env.EFFACE_TEST_SEED ?? 20261221);
const SCALE = Number(process.env.EFFACE_TEST_SCALE ?? 1);
const KINDS: Kind[] = [
  'ownedBy',
  'ownedBy',
  'ownedBy',
  'mentions',
  'mentions',
  'sharedBy',
  'sharedBy',
  'owns',
  'owns',
  'restricts',
];
const MOST_ROWS = 5;

const worlds = fc
  .record({
    tables: fc.array(
      fc.record({
        anonymize: fc.constantFrom(false, false, false, true),
        keyless: fc.boolean(),
        size: fc.integer({ min: 2, max: MOST_ROWS }),
      }),
      { minLength: 2, maxLength: 5 },
    ),
    links: fc.array(
      fc.record({
        from: fc.nat(),
        to: fc.oneof(fc.constant(0), fc.nat(), fc.nat()),
        kind: fc.constantFrom(...KINDS),
        rule: fc.constantFrom(undefined, 'no action', 'cascade', 'set null', 'restrict'),
        values: fc.array(fc.option(fc.oneof(fc.constant(0), fc.nat()), { freq: 4 }), {
          minLength: MOST_ROWS,
          maxLength: MOST_ROWS,
        }),
      }),
      { minLength: 2, maxLength: 8 },
    ),
  })
  .map(({ tables, links: drawn }) => {
    const links = drawn.map((link, at) => ({
      ...link,
      from: link.from % tables.length,
      to: link.to % tables.length,
      column: `c${at}`,
    }));
    const rowOf = (table: number, row: number) => ({
      id: row + 1,
      note: 'text',
      ...Object.fromEntries(
        links
          .filter(({ from }) => from === table)
          .map(({ column, values, to }) => [column, values[row] === null ? null : (values[row] % tables[to].size) + 1]),
      ),
    });
    return {
      links,
      tables: tables.map(({ anonymize, keyless, size }, table) => ({
        anonymize,
        keyless: keyless && table > 0 && !links.some(({ to }) => to === table),
        rows: Array.from({ length: size }, (_, row) => rowOf(table, row)),
      })),
    };
  });

type DrawnWorld = typeof worlds extends fc.Arbitrary<infer Drawn> ? Drawn : never;

function sqlOf({ tables, links }: DrawnWorld, engine: string): string {
  const keyOf = ({ column, to, rule }) => `foreign key (${column}) references t${to} (id) on delete ${rule}`;
  const created = tables.flatMap(({ keyless, rows }, table) => {
    const own = links.filter(({ from }) => from === table);
    const inline = engine === 'sqlite' ? own.filter(({ rule }) => rule).map(keyOf) : [];
    const columns = [
      `id int ${keyless ? '' : 'primary key'}`,
      'note varchar(9)',
      ...own.map(({ column }) => `${column} int`),
      ...inline,
    ];
    const tuples = rows.map(
      (row) => `(${Object.values(row).map((value) => (typeof value === 'string' ? `'${value}'` : String(value)))})`,
    );
    return [`create table t${table} (${columns})`, `insert into t${table} values ${tuples}`];
  });
  const keys = links.filter(({ rule }) => rule).map((link) => `alter table t${link.from} add ${keyOf(link)}`);
  return (
    engine === 'sqlite' ? ['pragma foreign_keys = off', 'begin', ...created, 'commit'] : [...created, ...keys]
  ).join(';');
}

function mapOf(world: World, url: string) {
  const tables = world.tables.map(({ anonymize }, table) => {
    const config = anonymize
      ? { erase: 'anonymize', set: Object.fromEntries(replacedColumns(world, table).map((column) => [column, null])) }
      : { erase: 'delete' };
    for (const { from, to, kind, column } of world.links)
      if (from === table) config[kind] = [...(config[kind] ?? []), { column, table: `t${to}` }];
    return [`t${table}`, config];
  });
  const map = {
    version: 1,
    subjects: { user: { store: 'db', table: 't0', identifiers: { id: 'id' } } },
    stores: { db: { type: engineOf(url), url, tables: Object.fromEntries(tables) } },
  };
  return parseMap(JSON.stringify(map), join(import.meta.dirname, 'efface.yml'));
}

describe('the engine against a model, on random schemas, rows and maps', () => {
  for (const [name, server, runs] of [
    ['SQLite', sqlite, 150],
    ['PostgreSQL', postgres, 30],
    ['MariaDB', mariadb, 30],
  ] as const) {
    it(`agrees on what goes and what stays, on ${name}`, async function () {
      this.timeout(300_000 * SCALE);
      const { createDatabase } = await server(this);
      const seen = { blocked: 0, spread: 0 };
      const agrees = async (world: DrawnWorld) => {
        const url = await createDatabase();
        await connected(url, (run) => run(sqlOf(world, engineOf(url))));
        const site = new Site(mapOf(world, url));
        const codes = await eraseSubject(site, 'user', { id: '1' })
          .then(
            () => [],
            (error) =>
              error instanceof BlockedError
                ? [...new Set(error.problems.map(({ code }) => code))]
                : Promise.reject(error),
          )
          .finally(() => site.close());
        const before = world.tables.map(({ rows }) => rows);
        const expected = erased(world);
        const left = [];
        await connected(url, async (run) => {
          for (const table of before.keys()) left.push(await run(`select * from t${table} order by id`));
        });
        const plain = JSON.parse(
          JSON.stringify(left, (_, value) => (typeof value === 'bigint' ? Number(value) : value)),
        );
        assert.deepEqual([codes, plain], expected === 'restricted' ? [['restricted'], before] : [[], expected]);
        if (expected === 'restricted') seen.blocked++;
        else if (before.flat().length - expected.flat().length > 1) seen.spread++;
      };
      await fc.assert(fc.asyncProperty(worlds, agrees), {
        seed: SEED,
        numRuns: runs * SCALE,
        endOnFailure: name !== 'SQLite',
      });
      assert.ok(seen.blocked > 0 && seen.spread > runs / 10, `The cases are too easy: ${JSON.stringify(seen)}`);
    });
  }
});

describe("the engine's parts", () => {
  it('keeps a set of keys as Set does', () => {
    const keys = new KeySet();
    for (let id = 0; id < 200_000; id += 2) assert.equal(keys.add(`=${id}`), true);
    for (let id = 0; id < 200_000; id++) assert.equal(keys.has(`=${id}`), id % 2 === 0);
    assert.deepEqual([keys.add('=10'), keys.size], [false, 100_000]);
  });

  it('unpacks the rows that it packed', () => {
    const values = fc.oneof(
      fc.constantFrom('', '1', 'a b'),
      fc.constantFrom('', '1', null, ','),
      fc.string({ unit: 'binary' }),
    );
    const tables = fc
      .nat(3)
      .chain((width) => fc.array(fc.array(values, { minLength: width, maxLength: width }), { maxLength: 3 }));
    fc.assert(
      fc.property(tables, (rows) => assert.deepEqual(unpack(JSON.parse(JSON.stringify(pack(rows)))), rows)),
      { seed: SEED, numRuns: 500 },
    );
  });

  it('orders children before parents, and groups exactly the cycles', () => {
    const edges = fc.array(fc.tuple(fc.nat(5), fc.nat(5)), { maxLength: 10 });
    fc.assert(
      fc.property(edges, (pairs) => {
        const nodes = [0, 1, 2, 3, 4, 5];
        const reaches = (from: number, to: number) => {
          const reached = new Set([from]);
          for (const node of reached) for (const [child, parent] of pairs) if (child === node) reached.add(parent);
          return reached.has(to);
        };
        const groups = childrenFirst(nodes, (child, parent) => pairs.some(([a, b]) => a === child && b === parent));
        const place = (node: number) => groups.findIndex((group) => group.includes(node));
        for (const a of nodes)
          for (const b of nodes) assert.equal(place(a) === place(b), reaches(a, b) && reaches(b, a));
        for (const [child, parent] of pairs) assert.ok(place(child) <= place(parent));
      }),
      { seed: SEED },
    );
  });
});
