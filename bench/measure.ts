import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

export async function timed(work: () => unknown): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share + 0.5)];
}

/** Runs the contenders side by side, in an order that turns with each run, and gives each one's median. */
export async function medians<Name extends string>(
  runs: number,
  contenders: Record<Name, () => Promise<number>>,
): Promise<Record<Name, number>> {
  const names = Object.keys(contenders) as Name[];
  const figures = new Map(names.map((name) => [name, [] as number[]]));
  for (let run = 0; run < runs; run++) {
    for (const name of run % 2 ? names.toReversed() : names) figures.get(name).push(await contenders[name]());
  }
  return Object.fromEntries(names.map((name) => [name, percentile(figures.get(name), 0.5)])) as Record<Name, number>;
}

export function report(
  work: string,
  ours: number,
  baseline: number,
  target: { atMost: number } | { atLeast: number },
  unit = 'ms',
) {
  const ratio = ours / baseline;
  const [wanted, met] =
    'atMost' in target
      ? [`at most ${target.atMost}`, ratio <= target.atMost]
      : [`at least ${target.atLeast}`, ratio >= target.atLeast];
  const figure = (value: number) => `${Number(value.toPrecision(3))} ${unit}`;
  console.log(
    `${met ? 'met   ' : 'MISSED'} ${work}: ${ratio.toFixed(2)} (${wanted}); ${figure(ours)} against ${figure(baseline)}`,
  );
}

/** Where there is no /proc, the size at the end stands in for the peak. */
export function peakMegabytes(pid: number): number {
  const file = `/proc/${pid}/status`;
  const kilobytes = existsSync(file)
    ? /VmHWM:\s*(\d+)/.exec(readFileSync(file, 'utf8'))[1]
    : execFileSync('ps', ['-o', 'rss=', '-p', String(pid)]);
  return (Number(String(kilobytes)) * 1024) / 1e6;
}
