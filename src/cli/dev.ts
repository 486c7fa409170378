import type { Settings } from '../api/settings.js';
import { untilStopped } from './exit.js';
import { openMap } from './open-map.js';
import type { GlobalOptions } from './options.js';
import { note, printResult, table } from './output.js';
import { linkRows, openPort, type PortOptions, settingsOf } from './serve.js';
import { type Session, withSession } from './session.js';

export interface DevOptions extends PortOptions {
  temporalPort?: number;
  uiPort?: number;
}

export async function dev(options: GlobalOptions & DevOptions): Promise<void> {
  const [settings, map] = [await settingsOf(options), await openMap(options.map)];
  await withSession(options, (session) => stayUp(options, session, settings), { map, staysUp: true, dev: options });
}

/** Serves the API and the console beside a worker, prints the links, and returns at Ctrl-C. */
export async function stayUp(
  options: { json?: boolean } & DevOptions,
  session: Session,
  settings: Settings,
): Promise<void> {
  const { deployment } = session;
  const port = await openPort(session, settings, { ...options, orAnyPort: true });
  try {
    await session.ensureWorker();
    const stopped = untilStopped();
    const links = {
      ...port.links,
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
      return table([...linkRows(links), ...rows.filter(([, value]) => value)]);
    });
    note('Ready. Press Ctrl-C to stop.');
    await stopped;
  } finally {
    await port.close();
  }
}
