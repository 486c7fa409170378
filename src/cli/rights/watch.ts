import { setTimeout as sleep } from 'node:timers/promises';
import type { Problem } from '../../problem.js';
import { describeProblem, note } from '../output.js';

const LONG_MS = 20_000;

/** Reads something until it has left this state, and tells of the faults that it is retrying meanwhile. */
export async function watch<Thing extends { state: string; problems: Problem[] }>(
  first: Thing,
  busy: Thing['state'],
  read: () => Promise<Thing | undefined>,
): Promise<Thing> {
  const told = new Set<string>();
  const started = Date.now();
  let thing = first;
  while (thing.state === busy) {
    const slow = Date.now() - started > LONG_MS ? ['Still waiting. If no worker runs, start one: efface worker'] : [];
    for (const text of [...thing.problems.map(describeProblem), ...slow])
      if (told.size < told.add(text).size) note(text);
    await sleep(250);
    thing = (await read()) ?? thing;
  }
  return thing;
}
