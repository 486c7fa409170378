import assert from 'node:assert/strict';
import type { Case } from './trial.js';

const ITEMS = ['first', 'second'];

export const resuming: Case[] = [
  {
    title: 'goes on after a crash at any point, with the same counts',
    async run(trial) {
      await trial.add('bystander', ITEMS);
      await trial.add('undisturbed', ITEMS);
      const { counts } = await (await trial.begin('undisturbed')).finish();
      for (let crashAt = 1; ; crashAt++) {
        const person = `crash${crashAt}`;
        await trial.add(person, ITEMS);
        const erasure = Object.assign(await trial.begin(person), { crashAt });
        assert.deepEqual(
          (await erasure.finish()).counts,
          counts,
          `The counts changed after a crash at point ${crashAt}`,
        );
        await trial.assertHolds(person, []);
        assert.ok(erasure.crashed || crashAt > 1, 'The erasure had no point at which to crash');
        if (!erasure.crashed) break;
      }
      await trial.assertHolds('bystander', ITEMS);
    },
  },
];
