import { UsageError } from '../../errors.js';
import { rectificationResult, requestRectification } from '../../rights/rectify/rectify.js';
import { actorOf } from '../actor.js';
import { EXIT } from '../exit.js';
import { parseIdentifiers } from '../identifiers.js';
import type { GlobalOptions } from '../options.js';
import { describeProblem, note, printResult, table } from '../output.js';
import { withSession } from '../session.js';

function parseChanges(pairs: string[]): Record<string, string> {
  try {
    return parseIdentifiers(pairs);
  } catch {
    throw new UsageError('Write each change once, as field=value, such as --set email=new@example.com.');
  }
}

export function rectify(options: GlobalOptions & { set: string[]; by?: string }, subject: string, pairs: string[]) {
  const asked = { subject, identifiers: parseIdentifiers(pairs), set: parseChanges(options.set), by: actorOf(options) };
  return withSession(options, async ({ operations, ensureWorker }) => {
    await ensureWorker();
    const started = await requestRectification(operations, asked);
    note(`Accepted as ${started.id}`);
    const result = await rectificationResult(operations, started);
    printResult(options, result, ({ state, changed, notChanged, problems }) =>
      [
        state === 'completed' ? 'Corrected, and read back.' : 'NOT all corrected.',
        table([['COLUMN', 'ROWS'], ...Object.entries(changed)]),
        ...(notChanged.length > 0 ? [`These may still have the old value: ${notChanged.join(', ')}`] : []),
        ...problems.map(describeProblem),
      ].join('\n'),
    );
    if (result.state !== 'completed') process.exitCode = EXIT.failure;
  });
}
