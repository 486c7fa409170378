import { Context } from '@temporalio/activity';
import { ErasureClient } from '../../client.js';
import { checkReplay, replay } from '../../replay/replay.js';
import type { ReplayActivities } from '../../workflows/replay/contract.js';
import type { Dependencies } from '../dependencies.js';
import { guarded } from '../guard.js';

const MOST_PROBLEMS = 50;

export function replayActivities({ site, ledger, client, taskQueue }: Dependencies): ReplayActivities {
  return {
    replayTombstones: ({ check, subjects }) =>
      guarded(async () => {
        const options = { subjects, by: 'schedule', signal: Context.current().cancellationSignal };
        const { clean, tombstones, erased, returned, partial, problems } = await site.use((current) =>
          check
            ? checkReplay(current, ledger, options)
            : replay(current, ledger, new ErasureClient(client, { taskQueue }), options),
        );
        return {
          clean,
          tombstones,
          erased: erased.filter(({ state }) => state === 'completed').length,
          returned: returned.length,
          undecided: partial.filter(({ needsDecision }) => needsDecision).length,
          problems: problems.slice(0, MOST_PROBLEMS),
        };
      }),
  };
}
