import { randomBytes } from 'node:crypto';
import { type Child, findProgram, missingTool, type ServerOptions, startServer } from '../../src/dev/child.js';
import { BlockedError } from '../../src/errors.js';
import { skip } from '../support/skip.js';

// A launcher is one file in this folder; redis.ts is a short one to copy. A test asks for its server with
//   before(async function () { server = await redis(this); });

export { missingTool, run } from '../../src/dev/child.js';
export { freePort, isListening, LOOPBACK } from '../../src/dev/free-port.js';
export { tempFolder } from '../support/temp-folder.js';

export interface ServerDefinition<Server> {
  name: string;
  /** The variable that points at a server of the user's own, and how to use its value. */
  own?: { variable: string; use(value: string): Server | Promise<Server> };
  /** Downloads or builds, and starts nothing. CI calls every launcher's, side by side, before the tests. */
  fetch?(): Promise<unknown>;
  /** Throws `missingTool(...)` where the machine lacks the means. */
  start(): Promise<Server>;
}

export interface Launcher<Server> {
  (context?: Mocha.Context): Promise<Server>;
  prefetch(): Promise<unknown>;
}

export interface SqlServer {
  /** Of an administrator. */
  url: string;
  /** Makes an empty database, and gives its URL. */
  createDatabase(): Promise<string>;
}

const FIRST_START_TIMEOUT_MS = 15 * 60_000;
type Stoppable = Pick<Child, 'stop' | 'kill'>;
const running = new Set<Stoppable>();

// Ahead of the removal of their folders.
process.prependListener('exit', () => {
  for (const child of running) child.kill();
});

/** A server that is started when a test first asks, and shared by the rest of the run. */
export function defineServer<Server>({ name, own, fetch, start }: ServerDefinition<Server>): Launcher<Server> {
  const ownValue = own && process.env[own.variable];
  let server: Promise<Server> | undefined;
  const launcher = async (context?: Mocha.Context) => {
    // The first start may download or compile. Zero means that the test has no limit.
    if (!server && context?.timeout()) context.timeout(Math.max(context.timeout(), FIRST_START_TIMEOUT_MS));
    server ??= (async () => (ownValue ? own.use(ownValue) : start()))();
    try {
      return await server;
    } catch (error) {
      if (!(error instanceof BlockedError && error.problems[0]?.code === 'missing_tool')) throw error;
      return skip(context, `No ${name}. ${error.message}${own ? ` Or set ${own.variable}.` : ''}`);
    }
  };
  return Object.assign(launcher, { prefetch: async () => (ownValue ? undefined : fetch?.()) });
}

/** Starts a server's process, waits until it is ready, and stops it when the run ends. */
export async function launch(program: string, args: string[], options: ServerOptions): Promise<Child> {
  return stopAtEnd(await startServer(program, args, options));
}

export function stopAtEnd<Server extends Stoppable>(server: Server): Server {
  running.add(server);
  return server;
}

/** Named in .mocharc.json. */
export async function mochaGlobalTeardown(): Promise<void> {
  await Promise.all([...running].map((child) => child.stop()));
}

/** A program from a system package. */
export function systemProgram(name: string, debianPackage: string): string {
  const program = findProgram(name, ['/usr/sbin', '/usr/local/sbin']);
  if (!program) throw missingTool(`${name} is not installed (Debian: apt-get install ${debianPackage}).`);
  return program;
}

/** A name for a database, bucket, queue or index that no other test has. */
export function uniqueName(prefix = 'test'): string {
  return `${prefix}${randomBytes(6).toString('hex')}`;
}

export function withPath(url: string, path: string): string {
  return Object.assign(new URL(url), { pathname: `/${path}` }).href;
}

/** True when the address answers HTTP without a server error. */
export async function answersHttp(url: string): Promise<boolean> {
  const response = await fetch(url, { signal: AbortSignal.timeout(5000) });
  await response.body?.cancel();
  return response.status < 500;
}
