import { exportTombstones, importTombstones } from '../replay/tombstone-file.js';
import { actorOf } from './actor.js';
import { withLedger } from './ledger-session.js';
import type { GlobalOptions } from './options.js';
import { printResult } from './output.js';

export function exportTo(options: GlobalOptions, file: string): Promise<void> {
  return withLedger(async (ledger) =>
    printResult(
      options,
      await exportTombstones(ledger, file),
      ({ tombstones, destroyedKeys }) =>
        `Wrote ${file}.\nTombstones: ${tombstones}\nIds of destroyed keys: ${destroyedKeys}`,
    ),
  );
}

export function importFrom(options: GlobalOptions & { by?: string }, file: string): Promise<void> {
  return withLedger(async (ledger) =>
    printResult(
      options,
      await importTombstones(ledger, file, actorOf(options)),
      ({ tombstones, destroyedKeys }) =>
        `Tombstones added: ${tombstones}\nKeys destroyed again: ${destroyedKeys}\nNow run: efface replay`,
    ),
  );
}
