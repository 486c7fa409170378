import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { findProgram, missingTool } from '../dev/child.js';
import type { Chunks } from '../dump/packing.js';
import { BlockedError } from '../errors.js';
import type { SqlConfig } from '../stores/sql/config.js';
import type { Endpoint } from '../stores/sql/dialect.js';
import { addressOf } from '../stores/sql/mysql/options.js';
import { unreadableUrl } from '../stores/sql/urls.js';

/** The database that is being restored. */
export interface Destination extends Pick<SqlConfig, 'type' | 'url'> {
  store: string;
  /** The map's folder. */
  directory: string;
}

interface Command {
  program: string;
  args: string[];
  env?: Record<string, string>;
}

/** What libpq knows. An application's URL may have others, such as Prisma's. */
const LIBPQ_SETTINGS = /^(host|port|user|options|sslmode|sslrootcert|sslcert|sslkey|connect_timeout|channel_binding)$/;
const KEPT_ERROR_BYTES = 16_384;

function tool(names: string[], debianPackage: string): string {
  const program = names.map((name) => findProgram(name)).find(Boolean);
  if (program) return program;
  throw missingTool(`Restoring needs ${names.join(' or ')} on the PATH (Debian: apt-get install ${debianPackage}).`);
}

// A password goes in the environment, since other users can see a command line.

function psql({ url, store }: Destination, atomic: boolean): Command {
  if (!URL.canParse(url)) throw unreadableUrl(store);
  const address = new URL(url);
  const password = address.searchParams.get('password') ?? decodeURIComponent(address.password);
  const schema = address.searchParams.get('schema');
  const settings = [...address.searchParams].filter(([name]) => LIBPQ_SETTINGS.test(name));
  address.password = '';
  address.search = settings.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join('&');
  const flags = ['-Xqw', '-vON_ERROR_STOP=1', '-vVERBOSITY=sqlstate', ...(atomic ? ['--single-transaction'] : [])];
  const path = schema ? ['-c', `SET search_path = "${schema.replaceAll('"', '""')}", public`] : [];
  return {
    program: tool(['psql'], 'postgresql-client'),
    args: [...flags, `--dbname=${address.href}`, ...path, '--file=-'],
    env: { PGCLIENTENCODING: 'UTF8', ...(password && { PGPASSWORD: password }) },
  };
}

function mysql(destination: Destination): Command {
  const program = tool(['mariadb', 'mysql'], 'mariadb-client');
  const { host, port, user, password, database, socketPath, ssl } = addressOf(destination as Destination & Endpoint);
  const address = socketPath ? [`--socket=${socketPath}`] : ['--protocol=tcp', `--host=${host}`, `--port=${port}`];
  const { searchParams } = new URL(destination.url);
  const authority = searchParams.get('ssl-ca') ?? searchParams.get('sslca') ?? searchParams.get('sslcert');
  const verifies = typeof ssl === 'object' && ssl.rejectUnauthorized !== false;
  const tls = /mariadb[^/\\]*$/.test(program)
    ? ['--ssl', ...(verifies ? ['--ssl-verify-server-cert'] : [])]
    : [`--ssl-mode=${verifies ? 'VERIFY_IDENTITY' : 'REQUIRED'}`];
  if (authority) tls.push(`--ssl-ca=${resolve(destination.directory, authority)}`);
  const flags = ['--no-defaults', '--binary-mode', '--default-character-set=utf8mb4', '--max-allowed-packet=1G'];
  return {
    program,
    args: [...flags, ...address, ...(ssl ? tls : []), `--user=${user}`, `--database=${database}`],
    env: { MYSQL_PWD: password ?? '' },
  };
}

/** Runs SQL through the database's own client, which is what a dump is written for. `what` names it in an error. */
export async function runScript(
  destination: Destination,
  script: Chunks | Buffer[],
  what: string,
  atomic = true,
): Promise<void> {
  const { program, args, env } = destination.type === 'postgres' ? psql(destination, atomic) : mysql(destination);
  const client = spawn(program, args, {
    env: { ...process.env, ...env },
    cwd: destination.directory,
    stdio: ['pipe', 'ignore', 'pipe'],
  });
  let errors = '';
  client.stderr.on('data', (chunk: Buffer) => {
    errors = (errors + chunk.toString('latin1')).slice(-KEPT_ERROR_BYTES);
  });
  const closed = once(client, 'close');
  const fault = await pipeline(script, client.stdin, { end: false }).catch((error: NodeJS.ErrnoException) => error);
  // Given an end to its input, psql would commit the part that it has had.
  const cutShort = fault && !['EPIPE', 'ERR_STREAM_PREMATURE_CLOSE'].includes(fault.code ?? '');
  if (cutShort) client.kill('SIGKILL');
  else client.stdin.on('error', () => {}).end();
  const [code] = await closed;
  if (cutShort) throw fault;
  if (code !== 0) throw failure(destination.store, what, errors);
}

/** The server's own words may quote a row, so only its code and the line are passed on. */
function failure(store: string, what: string, errors: string): BlockedError {
  const found =
    /:(?<line>\d+): ERROR: +(?<code>\w{5})/.exec(errors) ??
    /ERROR (?<code>\d+) \(\w+\) at line (?<line>\d+)/.exec(errors);
  const { code, line } = found?.groups ?? {};
  const hint = code === '42704' ? ' A role or a type that it names may be missing.' : '';
  const cause = code
    ? `failed at line ${line} with the server's error ${code}.${hint}`
    : 'failed in the client itself, which may be too old or unable to connect.';
  const message = `${what} ${cause} Run it with the database's own client to see the full message.`;
  return new BlockedError({ code: 'restore_failed', store, message });
}

/** The script that a custom archive stands for, in the order in which it must be run. */
export async function* archiveScript(archive: Chunks, file: string): Chunks {
  const child = spawn(tool(['pg_restore'], 'postgresql-client'), ['--file=-'], { stdio: ['pipe', 'pipe', 'ignore'] });
  const closed = once(child, 'close');
  // Its exit code tells whether it had all that it needed.
  pipeline(archive, child.stdin).catch(() => {});
  try {
    yield* child.stdout;
    if ((await closed)[0] === 0) return;
  } finally {
    child.kill();
  }
  const message = `pg_restore could not read ${file}. It must be as new as the pg_dump that made it.`;
  throw new BlockedError({ code: 'restore_failed', message });
}
