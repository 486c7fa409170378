import assert from 'node:assert/strict';
import type { Case } from './trial.js';

const ITEMS = ['first', 'second'];

export const repeating: Case[] = [
  {
    title: 'gives the same counts when a step is run twice',
    async run(trial) {
      await trial.add('1', ITEMS);
      await trial.add('2', ITEMS);
      const erasure = await trial.begin('1');
      const first = await erasure.finish();
      await erasure.erase(true);
      assert.deepEqual((await erasure.finish()).counts, first.counts);
      await trial.assertHolds('1', []);
      await trial.assertHolds('2', ITEMS);
    },
  },
  {
    title: 'finishes when another request has erased the person first',
    async run(trial) {
      await trial.add('1', ITEMS);
      await trial.add('2', ITEMS);
      const late = await trial.begin('1');
      await (await trial.begin('1')).finish();
      await late.finish();
      await trial.assertHolds('1', []);
      await trial.assertHolds('2', ITEMS);
    },
  },
];
