import { Context } from '@temporalio/activity';
import { masterKeyIsChanging, rotateKeys } from '../../ledger/rotation.js';
import type { KeysActivities } from '../../workflows/keys/contract.js';
import type { Dependencies } from '../dependencies.js';
import { guarded } from '../guard.js';

export function keysActivities({ ledger }: Dependencies): KeysActivities {
  return {
    rotateKeys: () =>
      guarded(async () => {
        // Moving to a new master key would lock out any process that has not been given it yet.
        if (await masterKeyIsChanging(ledger)) {
          return { skipped: 'The master key is being changed. When every process has both, run: efface keys rotate' };
        }
        const { cancellationSignal } = Context.current();
        return rotateKeys(ledger, 'schedule', () => cancellationSignal.throwIfAborted());
      }),
  };
}
