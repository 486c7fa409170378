import type { Decision, DecisionName, Status } from '../workflows/messages.js';
import { actorOf } from './actor.js';
import { conclude, isClosedOrStuck, waitForEnd, waitForRest } from './follow.js';
import type { GlobalOptions } from './options.js';
import { note } from './output.js';
import { type Session, withSession } from './session.js';

export interface DecisionOptions extends Decision {
  wait?: boolean;
}

const WORKER_PATIENCE_MS = 10_000;

export function decide(options: DecisionOptions & GlobalOptions, id: string, name: DecisionName): Promise<void> {
  const { reason, store, until, ifVersion } = options;
  return withSession(options, async (session) => {
    await session.ensureWorker();
    const slow = setTimeout(note, WORKER_PATIENCE_MS, 'No worker has answered yet. Is one running?');
    const decision = { by: actorOf(options), reason, store, until, ifVersion };
    const decided = await session.operations.decide(id, name, decision).finally(() => clearTimeout(slow));
    // A cancel is not done until the soft delete has been undone.
    if (name === 'cancel') return conclude(options, session, await waitForRest(session, id, isClosedOrStuck));
    conclude(options, session, await afterwards(session, options, decided));
  });
}

export function attest(options: DecisionOptions & GlobalOptions, id: string, store: string): Promise<void> {
  return withSession(options, async (session) => {
    await session.ensureWorker();
    await session.operations.attest(id, store, actorOf(options));
    conclude(options, session, await afterwards(session, options, await session.operations.status(id)));
  });
}

async function afterwards(session: Session, { wait }: DecisionOptions, status: Status): Promise<Status> {
  if (wait) return waitForEnd(session, status.id);
  return session.alone ? waitForRest(session, status.id) : status;
}
