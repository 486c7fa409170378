import { untilStopped } from './exit.js';
import { openMap } from './open-map.js';
import type { GlobalOptions } from './options.js';
import { note, printResult, table } from './output.js';
import { type Session, withSession } from './session.js';

export interface DevOptions {
  port?: number;
  temporalPort?: number;
  uiPort?: number;
}

export async function dev(options: GlobalOptions & DevOptions): Promise<void> {
  const map = await openMap(options.map);
  await withSession(
    options,
    async (session) => {
      await session.ensureWorker();
      await stayUp(options, session);
    },
    { map, staysUp: true, dev: options },
  );
}

/** Prints the links, and returns at Ctrl-C. */
export async function stayUp(options: { json?: boolean } & DevOptions, { deployment }: Session): Promise<void> {
  const stopped = untilStopped();
  const links = {
    temporalUi: deployment.uiUrl,
    temporal: deployment.temporal.connectionOptions.address,
    home: deployment.embedded && deployment.home.folder,
  };
  printResult(options, links, ({ temporalUi, temporal, home }) => {
    const rows = [
      ['Temporal Web UI', temporalUi],
      ['Temporal', temporal],
      ['Data and keys', home],
    ];
    return table(rows.filter(([, value]) => value));
  });
  note('Ready. Press Ctrl-C to stop.');
  await stopped;
}
