import { existsSync } from 'node:fs';
import { chown, mkdir, readFile, rename, rm } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join, resolve } from 'node:path';
import { type Child, type ChildOptions, missingTool, run, startServer } from './child.js';
import { freePort, isListening, LOOPBACK } from './free-port.js';
import { embeddedPostgresFolder, isRoot } from './postgres-binaries.js';

export interface PostgresOptions {
  /** The data folder, made on first use. Nothing else may be using it. */
  folder: string;
  /** Of the `postgres` user. It is set on first use. */
  password: string;
  port?: number;
  /** The folder of `initdb` and `postgres`. The default is the embedded release. */
  binaries?: string;
  settings?: Record<string, string>;
  /** Skips waiting for the disk, for data that nobody would miss. */
  disposable?: boolean;
}

export interface EmbeddedPostgres extends Child {
  /** Of the `postgres` database, with the password. */
  url: string;
  port: number;
}

/** PostgreSQL refuses to run as root, so root runs it as `nobody`. */
export const UNPRIVILEGED: { uid?: number; gid?: number } = isRoot ? { uid: 65534, gid: 65534 } : {};

export async function startPostgres(options: PostgresOptions): Promise<EmbeddedPostgres> {
  const folder = resolve(options.folder);
  const binaries = options.binaries ?? (await embeddedPostgresFolder());
  if (!existsSync(folder)) await initialise(folder, binaries, options);
  const port = options.port ?? (await freePort());
  const settings = {
    listen_addresses: LOOPBACK,
    port: String(port),
    unix_socket_directories: '',
    ...(options.disposable && { fsync: 'off', full_page_writes: 'off' }),
    ...options.settings,
  };
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const server = await startServer(join(binaries, 'postgres'), ['-D', reachable(folder), ...flags], {
    ...inside(folder),
    stopSignal: 'INT',
    ready: () => isReady(folder, port),
  });
  const url = `postgres://postgres:${encodeURIComponent(options.password)}@${LOOPBACK}:${port}/postgres`;
  return { ...server, url, port };
}

/** Works in a draft folder, so that an interrupted first start leaves nothing half made. */
async function initialise(folder: string, binaries: string, { password, disposable }: PostgresOptions): Promise<void> {
  requireNamedUser();
  const draft = `${folder}.draft`;
  await rm(draft, { recursive: true, force: true });
  await mkdir(draft, { recursive: true, mode: 0o700 });
  const { uid, gid } = UNPRIVILEGED;
  if (uid && gid) await chown(draft, uid, gid);
  const args = [
    ...['--pgdata', reachable(draft), '--username', 'postgres', '--auth', 'scram-sha-256', '--pwfile', '/dev/stdin'],
    ...['--encoding', 'UTF8', '--locale', process.platform === 'linux' ? 'C.UTF-8' : 'C'],
    ...(disposable ? ['--no-sync'] : []),
  ];
  // By a pipe, the password is neither in a file nor on a command line.
  const piped = ['-c', 'printf "%s\\n" "$PASSWORD" | "$@"', 'initdb', join(binaries, 'initdb'), ...args];
  await run('/bin/sh', piped, inside(draft, { PASSWORD: password }));
  await rename(draft, folder);
}

function requireNamedUser(): void {
  try {
    userInfo();
  } catch {
    throw missingTool(
      `PostgreSQL cannot be set up by uid ${process.getuid?.()}, which has no name. Add it to /etc/passwd, or set EFFACE_LEDGER_URL.`,
    );
  }
}

function inside(folder: string, env: NodeJS.ProcessEnv = {}): ChildOptions {
  return { ...UNPRIVILEGED, cwd: folder, env: { LC_ALL: 'C', ...env } };
}

/** `nobody` may be unable to walk down to the folder, as under /root, but can always name the one it was started in. */
function reachable(folder: string): string {
  return isRoot && process.platform === 'linux' ? '/proc/self/cwd' : folder;
}

async function isReady(folder: string, port: number): Promise<boolean> {
  const lines = (await readFile(join(folder, 'postmaster.pid'), 'utf8')).split('\n');
  return lines[3] === String(port) && /^(ready|standby)/.test(lines[7] ?? '') && isListening(port);
}
