import assert from 'node:assert/strict';
import fc from 'fast-check';
import type { Replacement } from '../../src/map/table-schema.js';
import { removePaths, replacedValue, replacementFault, unlinkJson } from '../../src/stores/replacement-values.js';
import type { Column } from '../../src/stores/schema.js';

const column = (kind: Column['kind'], rest: Partial<Column> = {}): Column => ({
  name: 'c',
  kind,
  type: kind,
  array: false,
  nullable: true,
  ...rest,
});
const short = (maxLength: number) => column('text', { maxLength });

describe('Replacement values', () => {
  const fits: [Column, Replacement, unique: boolean, fault?: RegExp][] = [
    [column('text'), null, true],
    [column('text', { nullable: false }), { value: null }, false, /NOT NULL/],
    [column('text', { generated: true }), null, false, /computed/],
    [short(2), { value: '😀😀' }, false],
    [short(2), { value: 'abc' }, false, /too short/],
    [short(9), { value: 'gone' }, true, /unique/],
    [short(10), 'email', false, /cannot hold an email/],
    [short(12), 'email', true, /too small/],
    [short(15), 'email', true],
    [short(3), 'random', false],
    [column('integer', { range: [-128n, 127n] }), 'random', true, /too small/],
    [column('integer', { range: [-128n, 127n] }), 'now', false, /the time/],
    [column('integer'), { value: 'x' }, false, /cannot hold/],
    [column('integer'), { value: false }, false],
    [column('integer'), { remove: ['$.a'] }, false, /needs JSON/],
    [column('integer', { array: true }), { value: [1, null] }, false],
    [column('integer', { array: true }), { value: ['a'] }, false, /cannot hold/],
    [column('decimal', { range: [-99n, 99n] }), { value: 100.5 }, false, /cannot hold/],
    [column('date'), { value: '2023-02-29' }, false, /cannot hold/],
    [column('date'), 'random', false, /cannot hold a random/],
    [column('enum', { labels: ['a', 'b'] }), { value: 'c' }, false, /only a, b/],
    [column('json'), { value: 'gone' }, false],
    [column('uuid'), 'random', true],
  ];
  it('say whether each fits its column', () => {
    for (const [where, replacement, unique, fault] of fits) {
      assert.match(
        replacementFault(where, replacement, unique) ?? '',
        fault ?? /^$/,
        `${where.kind} ${JSON.stringify(replacement)}`,
      );
    }
  });

  it('fit, differ from row to row, and leave a null', () => {
    const emails = Array.from({ length: 100 }, () => replacedValue(short(20), 'email', 'old'));
    assert.equal(new Set(emails).size, 100);
    for (const email of emails) assert.match(email!, /^[a-z2-7]{10}@x\.invalid$/);
    assert.equal(replacedValue(short(20), 'random', null), null);
    assert.equal(replacedValue(column('date'), 'now', null, new Date(0)), '1970-01-01');
  });

  it('cut JSON without touching the rest of its text', () => {
    const json = '{ "ip": 1, "n": 1.10, "s": "\\u00e9 ] \\"", "__proto__": [{"ip": 2}, {"a": 1e400}], "\\u0069p": 3 }';
    assert.equal(
      removePaths(json, ['$.ip', '$.__proto__[*].ip']),
      '{ "n": 1.10, "s": "\\u00e9 ] \\"", "__proto__": [{}, {"a": 1e400}] }',
    );
    assert.equal(removePaths('{"ip": 1', ['$.ip']), '{"ip": 1');
    assert.equal(
      unlinkJson('{"cc": [" Ann@x", "b", "ann@x"]}', { values: [['ann@x']], path: '$.cc', email: true }),
      '{"cc": ["b"]}',
    );
    assert.equal(
      unlinkJson('[{"id": 7}, {"id": 70}]', { values: [['7']], path: '$[*].id' }),
      '[{"id": null}, {"id": 70}]',
    );
  });

  it('remove what deleting from the parsed document would', () => {
    const members = fc.dictionary(fc.constantFrom('a', 'b', 'c'), fc.jsonValue({ maxDepth: 2 }));
    const property = fc.property(fc.array(members), fc.nat(2), (list, indent) => {
      const edited = removePaths(JSON.stringify({ list }, null, indent), ['$.list[*].b']);
      assert.equal(JSON.stringify(JSON.parse(edited)), JSON.stringify({ list: list.map(({ b, ...rest }) => rest) }));
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });
});
