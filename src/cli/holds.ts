import { UsageError } from '../errors.js';
import type { Hold } from '../ledger/holds.js';
import { actorOf } from './actor.js';
import { waitForRest } from './follow.js';
import { parseIdentifiers } from './identifiers.js';
import { withLedger } from './ledger-session.js';
import type { GlobalOptions } from './options.js';
import { printResult, table } from './output.js';
import { withSession } from './session.js';

export function hold(
  options: GlobalOptions & { by?: string; reason: string },
  subject: string,
  pairs: string[],
): Promise<void> {
  const identifiers = parseIdentifiers(pairs);
  return withSession(options, async ({ operations }) => {
    const placed = await operations.hold(subject, identifiers, { by: actorOf(options), reason: options.reason });
    printResult(options, shown(placed), ({ id }) => `This ${subject} is held until: efface release ${id}`);
  });
}

/** Takes a hold's id, or a subject and its identifiers for all of its holds. */
export function release(options: GlobalOptions & { by?: string }, target: string, pairs: string[]): Promise<void> {
  const identifiers = parseIdentifiers(pairs);
  return withSession(options, async (session) => {
    const { operations } = session;
    const ids = pairs.length === 0 ? [target] : (await operations.holdsOn(target, identifiers)).map(({ id }) => id);
    if (ids.length === 0) throw new UsageError(`That ${target} is not held. See: efface holds`);
    const paused = session.alone ? (await operations.list({ state: 'held' })).items : [];
    if (paused.length > 0) await session.ensureWorker();
    const released: Hold[] = [];
    for (const id of ids) released.push(await operations.release(id, actorOf(options)));
    for (const { id } of paused) await waitForRest(session, id);
    printResult(options, { holds: released.map(shown) }, () => `Released ${ids.join(', ')}.`);
  });
}

export function listHolds(options: GlobalOptions): Promise<void> {
  return withLedger(async (ledger) => {
    printResult(options, { holds: (await ledger.holds.list()).map(shown) }, ({ holds }) => {
      const rows = holds.map(({ id, subject, placedAt, by, reason }) => [
        id,
        subject,
        placedAt.slice(0, 10),
        by,
        reason,
      ]);
      return rows.length === 0 ? 'No holds.' : table([['HOLD', 'SUBJECT', 'PLACED', 'BY', 'REASON'], ...rows]);
    });
  });
}

function shown({ fingerprints: _, ...hold }: Hold): Omit<Hold, 'fingerprints'> {
  return hold;
}
