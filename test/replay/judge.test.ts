import assert from 'node:assert/strict';
import { type Evidence, judge } from '../../src/replay/judge.js';

describe('judging a row against a tombstone', () => {
  const email = [{ unique: true }];
  const sharedPhone = [{ unique: false }];
  const sameTime = { erased: { created: 'a' }, present: { created: 'a' } };
  const otherTime = { erased: { created: 'a' }, present: { created: 'b' } };
  const sameRow = { erased: { row: 'a' }, present: { row: 'a' } };
  const otherRow = { erased: { row: 'a' }, present: { row: 'b' } };
  const cases: [string, Partial<Evidence>, string][] = [
    ['the key and the email', { agreeing: email }, 'returned'],
    ['the key and the email, with an older phone number', { agreeing: email, differing: 1 }, 'returned'],
    ['the key and the whole row', sameRow, 'returned'],
    ['the key and the time of creation', sameTime, 'returned'],
    ['a UUID', { keyKind: 'random' }, 'returned'],
    ['the key and the email, in a row that differs', { agreeing: email, ...otherRow }, 'changed_row?'],
    ['that, with a value that no sign-up repeats', { agreeing: email, ...otherRow, resemblance: 'value' }, 'returned'],
    ['that, with a row that was theirs', { agreeing: email, ...otherRow, resemblance: 'rows' }, 'returned'],
    ['that, last used before the erasure', { agreeing: email, ...otherRow, predates: true }, 'returned'],
    ['the whole row, with other rows', { ...sameRow, resemblance: 'others' }, 'other_rows?'],
    ['a serial key, last used before the erasure', { ...otherRow, predates: true }, 'key_only?'],
    ['a serial key alone', {}, 'key_only?'],
    ['an email that is the key, and a phone number', { keyKind: 'chosen', agreeing: email }, 'key_only?'],
    ['the key, with another email', { differing: 1 }, 'reused_key?'],
    ['the key and the time of creation, with another email', { differing: 1, ...sameTime }, 'reused_key?'],
    ["the key and a household's phone, with another email", { agreeing: sharedPhone, differing: 1 }, 'reused_key?'],
    ['the key, with another email and time of creation', { differing: 1, ...otherTime }, 'reused_key'],
    ['the key and the email, with another time of creation', { agreeing: email, ...otherTime }, 'other_creation?'],
    ['the email under another key', { key: 'different', agreeing: email }, 'other_key'],
    ['the email of someone who had no row', { key: 'none', agreeing: email }, 'identifier_only?'],
  ];
  for (const [name, evidence, expected] of cases) {
    it(`${name}: ${expected}`, () => {
      const verdict = judge({
        key: 'same',
        keyKind: 'serial',
        agreeing: [],
        differing: 0,
        erased: {},
        present: {},
        resemblance: 'none',
        predates: false,
        ...evidence,
      });
      assert.equal(verdict.doubt ? verdict.doubt + (verdict.needsDecision ? '?' : '') : 'returned', expected);
    });
  }
});
