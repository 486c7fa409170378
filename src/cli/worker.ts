import { untilStopped } from './exit.js';
import { openMap } from './open-map.js';
import type { GlobalOptions } from './options.js';
import { note } from './output.js';
import { withSession } from './session.js';

export async function worker(options: GlobalOptions): Promise<void> {
  const map = await openMap(options.map);
  await withSession(
    options,
    async ({ operations, deployment, ensureWorker }) => {
      const stopped = untilStopped();
      await ensureWorker();
      note(
        `Ready. Working on the queue ${operations.client.taskQueue} at ${deployment.temporal.connectionOptions.address}.`,
      );
      await stopped;
      note('Stopping after the work in hand.');
    },
    { map, staysUp: true },
  );
}
