import { type Child, startServer } from './child.js';
import { freePort, LOOPBACK } from './free-port.js';
import { temporalBinary } from './temporal-binary.js';

export interface TemporalOptions {
  /** The SQLite file. Without one, everything is in memory. */
  file?: string;
  port?: number;
  /** Serves the Web UI on this port. */
  uiPort?: number;
  /** Further flags for `temporal server start-dev`. */
  flags?: readonly string[];
}

export interface EmbeddedTemporal extends Child {
  address: string;
  port: number;
  namespace: string;
  uiUrl?: string;
}

const SEARCH_ATTRIBUTES = ['ErasureState=Keyword', 'ErasureSubject=Keyword', 'ErasureDeadline=Datetime'];

const DYNAMIC_CONFIG = [
  'frontend.enableServerVersionCheck=false',
  // A request's first run holds its identifiers. These let it end at once and be deleted within seconds.
  'history.workflowIdReuseMinimalInterval="0s"',
  'history.transferProcessorEnsureCloseBeforeDelete=false',
];

export async function startTemporal(options: TemporalOptions = {}): Promise<EmbeddedTemporal> {
  const { file, uiPort, flags = [] } = options;
  const binary = await temporalBinary();
  const port = options.port ?? (await freePort());
  const args = [
    ...['server', 'start-dev', '--ip', LOOPBACK, '--port', String(port), '--log-level', 'error'],
    // The user's own profiles describe other servers.
    ...['--disable-config-file', '--disable-config-env'],
    ...(uiPort ? ['--ui-port', String(uiPort), '--ui-disable-news-fetch'] : ['--headless']),
    ...(file ? ['--db-filename', file, '--sqlite-pragma', 'secure_delete=ON'] : []),
    ...DYNAMIC_CONFIG.flatMap((value) => ['--dynamic-config-value', value]),
    ...SEARCH_ATTRIBUTES.flatMap((value) => ['--search-attribute', value]),
    ...flags,
  ];
  const server = await startServer(binary, args, {
    // For a user with no passwd entry, as in many containers, the server stops unless it is told a name and a home.
    env: { TEMPORAL_VERSION_CHECK_DISABLED: '1', USER: process.env.USER || 'efface', HOME: process.env.HOME || '/' },
    // The port opens before the search attributes exist; the banner comes after.
    ready: (output) => /Server: +\S+:\d+/.test(output),
  });
  return {
    ...server,
    address: `${LOOPBACK}:${port}`,
    port,
    namespace: 'default',
    uiUrl: uiPort ? `http://${LOOPBACK}:${uiPort}` : undefined,
  };
}
