import { inNetworks } from '../access/conditions.js';
import { welcomeLink } from '../access/invitations.js';
import { startServer } from '../api/server.js';
import { loadSettings, type Settings } from '../api/settings.js';
import { UsageError } from '../errors.js';
import { DEFAULT_PORT } from './commands/serve.js';
import { untilStopped } from './exit.js';
import { openMap } from './open-map.js';
import type { GlobalOptions } from './options.js';
import { note, printResult, table } from './output.js';
import { type Session, withSession } from './session.js';

export interface PortOptions {
  port?: number;
  host?: string;
  settings?: string;
  tlsCert?: string;
  tlsKey?: string;
  tlsClientCa?: string;
}

export interface OpenPort {
  links: { console: string; api: string; firstAdmin?: string };
  close(): Promise<void>;
}

export async function serve(options: GlobalOptions & PortOptions): Promise<void> {
  const [settings, map] = [await settingsOf(options), await openMap(options.map)];
  await withSession(
    options,
    async (session) => {
      const stopped = untilStopped();
      const { links, close } = await openPort(session, settings, options);
      try {
        await session.ensureWorker();
        printResult(options, links, () => table(linkRows(links)));
        note('Ready. Press Ctrl-C to stop.');
        await stopped;
      } finally {
        await close();
      }
    },
    { map },
  );
}

/** Read before any server starts, so that a mistake is told at once. */
export async function settingsOf(options: PortOptions, environment = process.env): Promise<Settings> {
  const settings = await loadSettings(options.settings, environment);
  const { tlsCert: cert = settings.tls?.cert, tlsKey: key = settings.tls?.key } = options;
  const { tlsClientCa: clientCa = settings.tls?.clientCa } = options;
  if (cert && key) return { ...settings, tls: { cert, key, clientCa } };
  if (cert || key || clientCa) throw new UsageError('TLS needs both --tls-cert and --tls-key.');
  return settings;
}

/** With `orAnyPort`, a default port that is taken is no fault. */
export async function openPort(
  { operations, deployment }: Session,
  settings: Settings,
  { port, host = '127.0.0.1', orAnyPort }: PortOptions & { orAnyPort?: boolean },
): Promise<OpenPort> {
  // Node would read a blank as every address.
  if (host.trim() === '') throw new UsageError('--host is blank. Give an address, such as 0.0.0.0.');
  const { api, url, close } = await startServer(operations, {
    settings,
    host,
    temporalUiUrl: deployment.uiUrl,
    port: port ?? DEFAULT_PORT,
    orAnyPort: orAnyPort && port === undefined,
  });
  // For a worker in this process, which tells processors where to call back.
  process.env.EFFACE_PUBLIC_URL = api.url;
  const isLoopback = host === 'localhost' || inNetworks(host, ['127.0.0.0/8', '::1']);
  if (!isLoopback && !api.url.startsWith('https:') && !settings.tls)
    note(
      'warning: Other machines can reach this port without TLS. Give --tls-cert, or set EFFACE_PUBLIC_URL to an HTTPS proxy.',
    );
  const secret = settings.passwords ? await api.access.invitations.forFirstAdmin() : undefined;
  return { links: { console: api.url, api: `${url}/v1`, firstAdmin: secret && welcomeLink(api.url, secret) }, close };
}

export function linkRows({ console, api, firstAdmin }: OpenPort['links']): string[][] {
  return [['Console', console], ['API', api], ...(firstAdmin ? [['First admin (works once)', firstAdmin]] : [])];
}
