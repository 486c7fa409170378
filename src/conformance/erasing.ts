import assert from 'node:assert/strict';
import { planErasure } from '../engine/run.js';
import type { Case } from './trial.js';

const ITEMS = ['first', 'second', 'third'];

export const erasing: Case[] = [
  {
    title: "takes all of the person's, and reports it",
    async run(trial) {
      await trial.add('1', ITEMS);
      await trial.add('2', ITEMS);
      const report = await (await trial.begin('1')).finish();
      await trial.assertHolds('1', []);
      await trial.assertHolds('2', ITEMS);
      assert.equal(report.outcome, trial.fixture.outcome ?? 'erased');
      assert.ok(Object.values(report.counts).includes(ITEMS.length), `No count is ${ITEMS.length}`);
    },
  },
  {
    title: 'finishes for a person who has nothing there',
    async run(trial) {
      await trial.add('1', []);
      await trial.add('2', ITEMS);
      const { counts } = await (await trial.begin('1')).finish();
      await trial.assertHolds('2', ITEMS);
      assert.deepEqual(Object.values(counts).filter(Boolean), []);
    },
  },
  {
    title: 'changes nothing while it plans and selects',
    async run(trial) {
      await trial.add('1', ITEMS);
      assert.deepEqual((await planErasure(trial.site, 'person', { id: '1' })).problems, []);
      await trial.begin('1');
      await trial.assertHolds('1', ITEMS);
    },
  },
];
