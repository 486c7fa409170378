import type { Regulation } from '../deadline.js';
import { checkRequest } from '../engine/resolve.js';
import { isClosed, type Status } from '../workflows/messages.js';
import { actorOf } from './actor.js';
import { EXIT } from './exit.js';
import { conclude, waitForEnd, waitForRest } from './follow.js';
import { parseIdentifiers } from './identifiers.js';
import { openMap } from './open-map.js';
import type { GlobalOptions } from './options.js';
import { note } from './output.js';
import { type Session, withSession } from './session.js';

export interface EraseOptions {
  grace?: string;
  wait?: boolean;
  by?: string;
  receivedAt?: string;
  regulation?: Regulation;
  idempotencyKey?: string;
}

export async function erase(options: EraseOptions & GlobalOptions, subject: string, pairs: string[]): Promise<void> {
  const identifiers = parseIdentifiers(pairs);
  const map = await openMap(options.map);
  checkRequest(map.site.latest.map, subject, identifiers);
  const { grace, receivedAt, regulation, idempotencyKey } = options;
  const request = { subject, identifiers, grace, receivedAt, regulation, idempotencyKey };
  await withSession(
    options,
    async (session) => {
      await session.ensureWorker();
      const { id, created } = await session.operations.request({ ...request, requestedBy: actorOf(options) });
      note(created ? `Accepted as ${id}` : `Already accepted as ${id}`);
      const status = await outcomeOf(session, options, { id, subject, created });
      conclude(options, session, status);
      if (options.wait && status.state === 'cancelled') process.exitCode = EXIT.failure;
    },
    { map },
  );
}

async function outcomeOf(
  session: Session,
  { wait }: EraseOptions,
  { id, subject, created }: { id: string; subject: string; created: boolean },
): Promise<Status> {
  const earlier = created ? undefined : await session.operations.status(id);
  if (earlier && isClosed(earlier.state)) return earlier;
  if (wait) return waitForEnd(session, id);
  if (session.alone) return waitForRest(session, id);
  // Asking would need a worker, and a request is accepted without one.
  return earlier ?? { id, state: 'received', problems: [], subject, cancellable: true, stores: {}, version: 0 };
}
