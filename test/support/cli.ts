import { execFileSync, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { eventually } from './eventually.js';
import { PROJECT } from './shared.js';

export interface RunOptions extends Pick<SpawnOptions, 'cwd' | 'uid' | 'gid'> {
  env?: Record<string, string | undefined>;
  input?: string | Buffer;
}

let built = false;

/** The built CLI, which is what users run. It is built first if the source has changed. */
export function cliPath(): string {
  if (!built) execFileSync(process.execPath, [join(PROJECT, 'scripts/build.mjs'), '--if-changed'], { stdio: 'pipe' });
  built = true;
  return join(PROJECT, 'dist/cli/main.js');
}

/** Starts a program in an environment that names none of the user's own servers or keys. */
export function startProgram(program: string, args: string[], { env, input, ...options }: RunOptions = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(TEMPORAL_|EFFACE_(?!CACHE|TEMPORAL_BIN))/.test(name),
  );
  const own = { ...Object.fromEntries(inherited), TEMPORAL_CONFIG_FILE: join(PROJECT, 'absent.toml'), ...env };
  const child = spawn(program, args, { ...options, env: own });
  const seen = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (seen.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (seen.stderr += text));
  child.stdin.on('error', () => {}).end(input);
  const kill = () => child.kill('SIGKILL');
  process.on('exit', kill);
  let over = false;
  const ended = once(child, 'close').then(([code]) => {
    over = true;
    process.off('exit', kill);
    return { code: code as number | null, ...seen };
  });
  return {
    child,
    seen,
    ended,
    /** Waits for the pattern on either stream, and gives the match. */
    async shows(pattern: RegExp): Promise<RegExpExecArray> {
      const match = () => pattern.exec(seen.stderr + seen.stdout);
      await eventually(() => over || match() !== null, { timeoutMs: 110_000 });
      const found = match();
      if (!found) throw new Error(`It ended without showing ${pattern}:\n${seen.stderr}${seen.stdout}`);
      return found;
    },
    stop(signal: NodeJS.Signals = 'SIGINT') {
      child.kill(signal);
      return ended;
    },
  };
}

export function spawnEfface(args: string[], options?: RunOptions) {
  return startProgram(process.execPath, [cliPath(), ...args], options);
}

export function efface(args: string[], options?: RunOptions) {
  return spawnEfface(args, options).ended;
}

/** Runs with `--json`, and gives the exit code as `exit` beside the parsed output. */
export async function effaceJson(args: string[], options?: RunOptions): Promise<any> {
  const { code, stdout, stderr } = await efface([...args, '--json'], options);
  if (!stdout.startsWith('{')) throw new Error(`efface ${args[0]} ended with ${code} and no JSON:\n${stderr}`);
  return { exit: code, ...JSON.parse(stdout) };
}
