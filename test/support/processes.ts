import { execFileSync } from 'node:child_process';

/** The command lines of live processes that hold this text, such as a test's own folder. */
export function processesNaming(text: string): string[] {
  return listProcesses()
    .filter(({ command }) => command.includes(text))
    .map(({ command }) => command);
}

export function descendantsOf(pid: number, all = listProcesses()): number[] {
  return all.filter(({ parent }) => parent === pid).flatMap((child) => [child.pid, ...descendantsOf(child.pid, all)]);
}

export function stillAlive(pids: number[]): number[] {
  return listProcesses()
    .map(({ pid }) => pid)
    .filter((pid) => pids.includes(pid));
}

function listProcesses() {
  return execFileSync('ps', ['-Aww', '-o', 'pid=,ppid=,state=,args='], { encoding: 'utf8', maxBuffer: 2 ** 26 })
    .split('\n')
    .map((line) => /^ *(\d+) +(\d+) +([^Z\s]\S*) +(.*)/.exec(line))
    .flatMap((parts) => (parts ? [{ pid: Number(parts[1]), parent: Number(parts[2]), command: parts[4] }] : []));
}
