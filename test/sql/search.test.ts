import assert from 'node:assert/strict';
import fc from 'fast-check';
import type { RowStore } from '../../src/stores/rows.js';
import { ALL, numbers, on } from './fixture.js';

async function candidates(store: RowStore, table: string, within: string[], fragments?: string[]): Promise<number[]> {
  const found: number[] = [];
  for await (const page of store.search({ table, within, fragments, returning: ['id'] }))
    found.push(...page.map(([id]) => Number(id)));
  return found.sort((a, b) => a - b);
}

const CROWD = Array.from({ length: 100 }, (_, at) => (at % 2 ? `person${at}@example.org` : `+1555010${at}`));

describe('SQL search', () => {
  on(ALL, 'finds a fragment in any case or JSON spelling, and takes no character as a pattern', async (bed) => {
    const planted: [fragment: string, text: string][] = [
      ['ann@x.org', 'To: <ANN@X.ORG>'],
      ['bob@x.org', 'cy@y.org, dee@y.org, bob@x.org'],
      ['eve@x.org', '{"to": "eve\\u0040x.org"}'],
      ['josé@x.org', '{"to": "jos\\u00e9@x.org"}'],
      ['éloïse@x.org', 'ÉLOÏSE@X.ORG'],
      ['дима', 'ДИМА'],
      ['김철수', '["\\uae40\\ucca0\\uc218"]'],
      ['İlke@x.org'.toLowerCase(), 'İLKE@x.org'],
      ['50%_(a|b)*[c', 'got 50%_(A|B)*[c'],
      ["o'neil/a\\b", '"o\'neil\\/a\\\\b"'],
      ['a@b', 'a@b'],
    ];
    const rows = [...planted.map(([, text]) => text), '50 off a c', 'zed@z.org'].map(
      (text, at) => `(${at}, null, '${text.replaceAll("'", "''")}')`,
    );
    const store = await bed.with(
      `create table t (id int primary key, blank text, v ${bed.name === 'postgres' ? 'text collate "C"' : 'text'}); insert into t values ${rows}`,
    );
    for (const [at, [fragment]] of planted.entries()) {
      for (const others of [[], CROWD]) {
        const found = await candidates(store, 't', ['blank', 'v'], [fragment, ...others]);
        assert.ok(found.includes(at), fragment);
        assert.ok(
          found.every((id) => id < planted.length),
          fragment,
        );
      }
    }
    assert.deepEqual(await candidates(store, 't', ['v'], []), []);
    assert.equal((await candidates(store, 't', [])).length, rows.length);
  });

  on(ALL, 'never misses, for any texts and fragments', async (bed) => {
    const text = (maxLength: number) =>
      fc.string({ unit: fc.constantFrom(...'abcAB@@.é É%_1+'), minLength: 1, maxLength });
    const texts = fc.sample(text(14), { seed: 7, numRuns: 300 });
    const store = await bed.with(
      `create table t (id int primary key, v varchar(20)); insert into t values ${texts.map((one, at) => `(${at}, '${one}')`)}`,
    );
    const piece = fc
      .tuple(fc.constantFrom(...texts), fc.nat(3))
      .map(([one, from]) => (one.slice(from) || one).toLowerCase());
    const property = fc.asyncProperty(
      fc.array(piece, { minLength: 1, maxLength: 40, size: 'max' }),
      async (fragments) => {
        const found = new Set(await candidates(store, 't', ['v'], fragments));
        assert.deepEqual(
          texts.filter(
            (one, at) => !found.has(at) && fragments.some((fragment) => one.toLowerCase().includes(fragment)),
          ),
          [],
        );
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 25 });
  });

  on(['postgres'], 'looks inside arrays, jsonb and citext', async (bed) => {
    const store =
      await bed.with(`create extension citext; create table t (id int, a text[], b jsonb, c citext, d json[]);
      insert into t values (1, '{"x y",ANN@x.org}', null, null, null), (2, null, '{"ann@x.org": 1}', null, null),
        (3, null, null, 'Ann@x.org', null), (4, null, null, null, array['"ann\\u0040x.org"'::json]), (5, '{}', '1', 'bob', '{}')`);
    assert.deepEqual(await candidates(store, 't', ['a', 'b', 'c', 'd'], ['ann@x.org']), [1, 2, 3, 4]);
  });

  on(ALL, 'covers each row of a large table once, across statements', async (bed) => {
    const store =
      await bed.with(`${numbers(52_000)} create table t (org varchar(5), id int, v varchar(20), primary key (org, id));
      insert into t select case when n % 2 = 0 then 'a' else 'B' end, n, 'ann@x.org' from numbers`);
    const found = await candidates(store, 't', ['v'], ['ann@x.org']);
    assert.deepEqual([found.length, new Set(found).size], [52_000, 52_000]);
  });

  on(['postgres'], 'covers a large table with no key, by ranges of pages', async (bed) => {
    const store = await bed.with(`create unlogged table t (id int, v text) with (fillfactor = 10);
      insert into t select n, repeat('ann@x.org ', 50) from generate_series(1, 4500) n`);
    assert.deepEqual(await bed.column("select pg_relation_size('t') > 8192 * 4096"), [true]);
    const found = await candidates(store, 't', ['v'], ['ann@x.org']);
    assert.deepEqual([found.length, new Set(found).size], [4500, 4500]);
  });
});
