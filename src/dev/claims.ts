import { execFileSync } from 'node:child_process';
import { createHash, randomInt, randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

// A claim is an empty file named after a process. No name is used twice, so clearing away a dead process's claim
// can never remove a live one, as it can with a single lock file.

export type Release = () => void;

export function claim(folder: string): Release {
  mkdirSync(folder, { recursive: true });
  const file = join(folder, `${process.pid}.${birthOf(process.pid)}.${randomUUID()}`);
  writeFileSync(file, '');
  return () => rmSync(file, { force: true });
}

/** The ids of the live processes with a claim in the folder, one for each claim. */
export function claimants(folder: string): number[] {
  mkdirSync(folder, { recursive: true });
  return readdirSync(folder).flatMap((name) => {
    const [, pid, birth] = /^(\d+)\.(\w+)\./.exec(name) ?? [];
    if (!pid) return [];
    if (birthOf(Number(pid)) === birth) return [Number(pid)];
    rmSync(join(folder, name), { force: true });
    return [];
  });
}

/** Takes the lock if nobody holds it. Two who try at the same instant may both be refused. */
export function tryLock(folder: string): Release | undefined {
  if (claimants(folder).length > 0) return undefined;
  const release = claim(folder);
  if (claimants(folder).length === 1) return release;
  release();
  return undefined;
}

export function backOff(): Promise<void> {
  return sleep(randomInt(30, 120));
}

export async function withLock<Result>(folder: string, work: () => Promise<Result>): Promise<Result> {
  let release = tryLock(folder);
  while (!release) {
    await backOff();
    release = tryLock(folder);
  }
  try {
    return await work();
  } finally {
    release();
  }
}

/** Tells a process from a later one with the same id. Undefined when it has ended. */
function birthOf(pid: number): string | undefined {
  try {
    const [state, ...started] = process.platform === 'linux' ? stateFromProc(pid) : stateFromPs(pid);
    if (state?.startsWith('Z')) return undefined;
    return createHash('sha256').update(started.join(' ')).digest('hex').slice(0, 12);
  } catch {
    return undefined;
  }
}

function stateFromProc(pid: number): (string | undefined)[] {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return [fields[0], fields[19]];
}

function stateFromPs(pid: number): string[] {
  const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' };
  return execFileSync('ps', ['-o', 'state=,lstart=', '-p', String(pid)], { encoding: 'utf8', env })
    .trim()
    .split(/\s+/);
}
