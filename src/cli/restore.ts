import { loadMap } from '../map/load.js';
import { type RestoreOptions, restoreDatabase } from '../restore/restore.js';
import type { GlobalOptions } from './options.js';
import { note, printResult } from './output.js';
import { describeReplay, replayAndTell, replayExitCode } from './replay.js';

export type RestoreFlags = Omit<RestoreOptions, 'onStep'>;

export async function restore(options: RestoreFlags & GlobalOptions, files: string[]): Promise<void> {
  let touched = false;
  const onStep = (step: string): void => {
    touched = true;
    note(step);
  };
  try {
    const restored = await restoreDatabase(await loadMap(options.map), files, { ...options, onStep });
    note('Replaying past erasures');
    const replay = await replayAndTell({ map: options.map, json: options.json });
    const verdict = replay.clean
      ? `${restored.store} is safe to open.`
      : `${restored.store} is NOT safe to open. Deal with the above, then run efface replay until it exits 0.`;
    printResult(
      options,
      { ...restored, safeToOpen: replay.clean, replay },
      () => `${describeReplay(replay)}\n${verdict}`,
    );
    process.exitCode = replayExitCode(replay);
  } catch (error) {
    if (touched)
      note('The database is NOT safe to open. Empty it and restore again, or finish by hand and run efface replay.');
    throw error;
  }
}
