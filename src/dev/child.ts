import { spawn } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { basename, delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BlockedError } from '../errors.js';

export interface ChildOptions {
  cwd?: string;
  /** Added to this process's environment. */
  env?: NodeJS.ProcessEnv;
  uid?: number;
  gid?: number;
  /** What ends the program. The default is KILL. */
  stopSignal?: 'TERM' | 'INT' | 'QUIT' | 'KILL';
}

export interface Child {
  /** The last few kilobytes of standard output and error. */
  output(): string;
  exited: Promise<number>;
  /** Lets this process end while the program is running, which ends the program too. */
  unref(): void;
  stop(): Promise<void>;
  /** Ends it as a crash would. */
  kill(): void;
}

export interface ServerOptions extends ChildOptions {
  /** Asked until it answers true. A rejection counts as false. */
  ready(output: string): boolean | Promise<boolean>;
  timeoutMs?: number;
}

const KEPT_OUTPUT = 4000;
const STOP_PATIENCE_MS = 20_000;

// The watcher reads a pipe from us. A line asks it to stop the program. The end of the pipe means that we died,
// which no exit handler could tell it after a SIGKILL.
const SUPERVISOR = `
signal=$1; shift; exec 3<&0
"$@" </dev/null 3<&- & program=$!
{
  while read -r _ <&3; do kill -s "$signal" "$program"; done
  for _ in 1 2 3 4 5 6 7 8 9 10; do kill -s "$signal" "$program" || exit; sleep 1; done
  kill -s KILL 0
} >/dev/null 2>&1 & watcher=$!
wait "$program" 2>/dev/null; status=$?
kill "$watcher" 2>/dev/null; wait "$watcher" 2>/dev/null
exit "$status"`;

/** Starts a program that never outlives this process. */
export function startChild(program: string, args: readonly string[], options: ChildOptions = {}): Child {
  const { stopSignal = 'KILL', env, ...rest } = options;
  // In a group of its own, so that Ctrl-C reaches only us, and we can stop things in order.
  const shell = spawn('/bin/sh', ['-c', SUPERVISOR, 'efface-supervisor', stopSignal, program, ...args], {
    ...rest,
    env: { ...process.env, ...env },
    detached: true,
  });
  let output = '';
  const keep = (text: string): void => {
    output = (output + text).slice(-KEPT_OUTPUT);
  };
  shell.stdout.setEncoding('utf8').on('data', keep);
  shell.stderr.setEncoding('utf8').on('data', keep);
  shell.stdin.on('error', () => {}); // The program has already ended.
  const exited = new Promise<number>((resolve) => {
    shell.once('exit', (code) => setImmediate(resolve, code ?? 1));
    shell.once('error', (error) => {
      keep(error.message);
      resolve(127);
    });
  });
  const kill = (): void => {
    if (shell.pid && shell.exitCode === null && shell.signalCode === null) process.kill(-shell.pid, 'SIGKILL');
  };
  return {
    output: () => output,
    exited,
    kill,
    unref() {
      shell.unref();
      for (const pipe of [shell.stdin, shell.stdout, shell.stderr]) (pipe as Socket).unref();
    },
    async stop() {
      const patience = setTimeout(kill, STOP_PATIENCE_MS);
      shell.stdin.write('\n');
      await exited;
      clearTimeout(patience);
    },
  };
}

/** Runs a program to its end, and gives the last of its output. */
export async function run(program: string, args: readonly string[], options: ChildOptions = {}): Promise<string> {
  const child = startChild(program, args, options);
  const code = await child.exited;
  if (code !== 0) throw failure(program, `ended with status ${code}`, child);
  return child.output();
}

/** Starts a server and waits until it is ready. It does not keep this process alive. */
export async function startServer(program: string, args: readonly string[], options: ServerOptions): Promise<Child> {
  const { ready, timeoutMs = 120_000, ...childOptions } = options;
  const child = startChild(program, args, childOptions);
  const deadline = Date.now() + timeoutMs;
  const isReady = async (): Promise<boolean> => ready(child.output());
  while (!(await isReady().catch(() => false))) {
    const code = await Promise.race([child.exited, sleep(25)]);
    if (code !== undefined) throw failure(program, `ended with status ${code} before it was ready`, child);
    if (Date.now() > deadline) {
      await child.stop();
      throw failure(program, `was not ready after ${timeoutMs / 1000} s`, child);
    }
  }
  child.unref();
  return child;
}

/** Looks for a program on PATH, then in `otherFolders`. */
export function findProgram(name: string, otherFolders: readonly string[] = []): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter).filter(Boolean), ...otherFolders];
  return folders.map((folder) => join(folder, name)).find(isProgram);
}

export function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** This machine lacks the means. `message` says what to install. */
export function missingTool(message: string): BlockedError {
  return new BlockedError({ code: 'missing_tool', message });
}

function failure(program: string, what: string, child: Child): BlockedError {
  const message = `${basename(program)} ${what}. It said:\n${child.output().trim()}`;
  return new BlockedError({ code: 'program_failed', message });
}
