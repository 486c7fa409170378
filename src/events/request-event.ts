import { checkRequest } from '../engine/resolve.js';
import { PassingError, UsageError } from '../errors.js';
import { losesGrace } from '../operations/grace.js';
import type { Operations } from '../operations/operations.js';
import type { Consuming } from './consume.js';

export interface Sender {
  /** Recorded as who asked. */
  source: string;
  /** The topic's counterpart of the scope `erasures:expedite`. */
  mayExpedite?: boolean;
}

export function requestingThrough(operations: Operations, { source, mayExpedite }: Sender): Consuming['request'] {
  /** A fault of our own set-up is no reason to set a good event aside. */
  const ourFault = (error: unknown): never => {
    throw error instanceof UsageError ? new PassingError({ code: 'bad_setup', message: error.message }) : error;
  };
  return async ({ eventId, subject, identifiers, receivedAt }) => {
    const map = await operations
      .site()
      .then((site) => site.use(async ({ map }) => map))
      .catch(ourFault);
    try {
      checkRequest(map, subject, identifiers);
    } catch {
      // The check's own message quotes names from the event, where a sender may have put anything.
      const known = Object.entries(map.subjects).map(
        ([kind, each]) => `${kind} (${Object.keys(each.identifiers).join(', ')})`,
      );
      throw new UsageError(
        `Its subject or identifiers are blank, missing or not in the map, which has ${known.join(', ')}.`,
      );
    }
    // With the subject in it, two senders that both count from 1 do not swallow each other's events.
    const named = Object.entries(identifiers).sort(([left], [right]) => (left < right ? -1 : 1));
    const idempotencyKey = operations.ledger.keys.fingerprint(subject, 'event id', JSON.stringify([eventId, named]));
    const request = { subject, identifiers, idempotencyKey, requestedBy: source, receivedAt: receivedAt.toISOString() };
    // The API refuses this to a caller who may not expedite. No one would hear a refusal here, so a person decides.
    const approval = !mayExpedite && losesGrace(map.policy, request) ? 'required' : undefined;
    return (await operations.request({ ...request, approval }).catch(ourFault)).id;
  };
}
