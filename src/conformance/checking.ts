import assert from 'node:assert/strict';
import { Site } from '../engine/site.js';
import { problemsOf } from '../errors.js';
import { checkRows } from '../map/check/rows.js';
import type { Problem } from '../problem.js';
import { type Case, TESTED } from './trial.js';

/** A rows store may tell of a missing right through its schema. */
async function problemsIn(site: Site): Promise<Problem[]> {
  const own = await (await site.stores.get(TESTED)).check();
  if (own.length > 0 || site.map.stores[TESTED]?.family !== 'rows') return own;
  const problems = await checkRows(site.map, await site.graph(['people', TESTED]), site.stores);
  return problems.filter(({ code }) => code !== 'undecided_table');
}

export const checking: Case[] = [
  {
    title: 'passes a sound store, and changes nothing',
    async run(trial) {
      await trial.add('1', ['item']);
      assert.deepEqual(await problemsIn(trial.site), []);
      await trial.assertHolds('1', ['item']);
    },
  },
  {
    title: 'names a store that cannot be reached or changed',
    async run(trial) {
      const faulty = Object.entries(trial.fixture.faulty);
      assert.ok(faulty.length > 0, 'The fixture gives no faulty entry');
      for (const [fault, entry] of faulty) {
        const site = new Site(trial.mapWith(entry));
        const problems = await problemsIn(site)
          .catch(problemsOf)
          .finally(() => site.close());
        assert.ok(problems.length > 0, `check did not notice: ${fault}`);
        for (const { code, store, message } of problems) {
          assert.ok(code !== 'unexpected_error' && store === TESTED, `check did not explain "${fault}": ${message}`);
        }
      }
    },
  },
];
