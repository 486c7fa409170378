import assert from 'node:assert/strict';
import { type Case, TESTED } from './trial.js';

function notices(title: string, name: string): Case {
  return {
    title,
    async run(trial) {
      await trial.add('1', ['first']);
      await trial.add('2', ['first']);
      const erasure = await trial.begin('1');
      const putBack = async (): Promise<void> => {
        await trial.assertHolds('1', []);
        await trial.fixture.put('1', [name]);
      };
      if (trial.fixture.answer) {
        // Someone else verifies, so the data comes back between their first answer and the next.
        erasure.afterAnswer = () => {
          erasure.afterAnswer = undefined;
          return putBack();
        };
      } else {
        await erasure.erase();
        await putBack();
        const { stillPresent, reports } = await erasure.verify();
        assert.deepEqual(
          stillPresent.map(({ store }) => store),
          [TESTED],
          'Verification did not notice',
        );
        assert.ok(!reports.some(({ store }) => store === TESTED));
        await erasure.erase(true);
      }
      await erasure.finish();
      await trial.assertHolds('1', []);
      await trial.assertHolds('2', ['first']);
    },
  };
}

export const verifying: Case[] = [
  notices('notices an item that is put back, and erases it again', 'first'),
  notices('notices a new item that is written late', 'late'),
];
