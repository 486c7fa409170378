import { notFound, Refusal } from '../../access/refusal.js';
import type { Target } from '../../access/rights.js';
import type { Status } from '../../workflows/messages.js';
import type { Input } from '../route.js';

export function targetOf({ id, subject, requestedBy }: Pick<Status, 'id' | 'subject' | 'requestedBy'>): Target {
  return { subject, request: { id, requestedBy } };
}

/** For a route with a request's id in its path. One that the SDK has just started is not in the ledger yet. */
export async function aboutRequest({
  api,
  params: { id },
}: Pick<Input<{ id: string }>, 'api' | 'params'>): Promise<Target> {
  const record = await api.ledger.requests.get(id);
  if (record) return targetOf(record);
  const status = await api.operations.status(id);
  const received = await api.ledger.requests.get(id);
  if (received) return targetOf(received);
  // Its kind is not known yet, or this is a follow-up's workflow id. Either way no condition could be judged.
  throw status.state === 'received' ? notYetReceived() : notFound('request');
}

function notYetReceived(): Refusal {
  const message = 'No worker has taken this request in yet. Try again in a moment, and check that one is running.';
  return new Refusal(503, 'not_yet_received', message, { retryAfterSeconds: 1 });
}

/** For a route with the kind of subject in its body. */
export function aboutSubject({ body }: { body: { subject: string } }): Target {
  return { subject: body.subject };
}
