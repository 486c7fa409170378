import { rotateKeys } from '../ledger/rotation.js';
import { ROTATION_WORKFLOW } from '../workflows/keys/contract.js';
import { actorOf } from './actor.js';
import { withLedger } from './ledger-session.js';
import type { GlobalOptions } from './options.js';
import { printResult } from './output.js';
import { schedule } from './schedule.js';

export interface RotateOptions extends GlobalOptions {
  every?: string;
  by?: string;
}

export function rotate(options: RotateOptions): Promise<void> {
  const { every } = options;
  if (every !== undefined)
    return schedule(options, 'key-rotation', every, { workflowType: ROTATION_WORKFLOW, args: [] });
  return withLedger(async (ledger) =>
    printResult(
      options,
      await rotateKeys(ledger, actorOf(options)),
      ({ masterKey, rewrapped }) =>
        `Rotated.\nMaster key: ${masterKey}\nKeys of requests and subjects wrapped anew: ${rewrapped}`,
    ),
  );
}
