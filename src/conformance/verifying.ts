import assert from 'node:assert/strict';
import { type Case, TESTED } from './trial.js';

function notices(title: string, name: string): Case {
  return {
    title,
    async run(trial) {
      await trial.add('1', ['first']);
      await trial.add('2', ['first']);
      const erasure = await trial.begin('1');
      let isBack = false;
      const putBack = async (): Promise<void> => {
        if (isBack || (await trial.fixture.read('1')).length > 0) return;
        await trial.fixture.put('1', [name]);
        isBack = true;
      };
      if (trial.fixture.answer) {
        // A remote store verifies within its own steps, so the data comes back between two of them.
        erasure.afterAnswer = putBack;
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
      assert.ok(isBack, 'The store took no step after the data was gone, so it cannot have looked');
      await trial.assertHolds('1', []);
      await trial.assertHolds('2', ['first']);
    },
  };
}

export const verifying: Case[] = [
  notices('notices an item that is put back, and erases it again', 'first'),
  notices('notices a new item that is written late', 'late'),
];
