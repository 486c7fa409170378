import { UsageError } from '../../errors.js';
import { getRectification, requestRectification } from '../../rights/rectify/rectify.js';
import type { Rectification } from '../../rights/shapes.js';
import { actorOf } from '../actor.js';
import { EXIT } from '../exit.js';
import { parseIdentifiers } from '../identifiers.js';
import type { GlobalOptions } from '../options.js';
import { describeProblem, note, printResult, table } from '../output.js';
import { withSession } from '../session.js';
import { watch } from './watch.js';

function parseChanges(pairs: string[]): Record<string, string> {
  try {
    return parseIdentifiers(pairs);
  } catch {
    throw new UsageError('Write each change once, as field=value, such as --set email=new@example.com.');
  }
}

function describe({ state, changed, caches, moved, notChanged, leftovers, problems }: Rectification): string {
  const columns = Object.entries(changed);
  const mended = Object.entries(caches).map(([store, { dropped, renamed }]) => [store, dropped, renamed]);
  return [
    state === 'completed' ? 'Corrected, and read back, in:' : 'NOT all corrected.',
    columns.length > 0 && table([['COLUMN', 'ROWS'], ...columns]),
    mended.length > 0 && table([['CACHE', 'DROPPED', 'RENAMED'], ...mended]),
    Object.keys(moved).length > 0 && table([['STORE', 'FILES MOVED'], ...Object.entries(moved)]),
    ...problems.map(describeProblem),
    notChanged.length > 0 && `These have the old value, or may have: ${notChanged.join(', ')}`,
    ...leftovers.map(describeProblem),
  ]
    .filter(Boolean)
    .join('\n');
}

export function rectify(
  options: GlobalOptions & { set: string[]; moveFiles?: boolean; by?: string },
  subject: string,
  pairs: string[],
) {
  const asked = { subject, identifiers: parseIdentifiers(pairs), set: parseChanges(options.set), by: actorOf(options) };
  return withSession(options, async ({ operations, ensureWorker }) => {
    await ensureWorker();
    const started = await requestRectification(operations, { ...asked, moveFiles: options.moveFiles });
    note(`Accepted as ${started.id}`);
    const result = await watch(started, 'running', () => getRectification(operations, started.id));
    printResult(options, result, describe);
    if (result.state !== 'completed') process.exitCode = EXIT.failure;
  });
}
