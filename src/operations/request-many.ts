import pLimit from 'p-limit';
import { askedFingerprint } from '../activities/dossier.js';
import { type ErasureRequest, requestIdFor } from '../client.js';
import type { Ledger } from '../ledger/ledger.js';
import type { NewRequest } from '../ledger/requests.js';
import { storableText } from '../ledger/storable-text.js';
import type { Operations } from './operations.js';
import { requesterOf } from './redact.js';

/** Its key must stand for the person, as no other check tells a repeat from a reuse of the key. */
export type KeyedRequest = ErasureRequest & { idempotencyKey: string };

export type Requested = { id: string; created: true } | { id: string; created: false; state: string };

const AT_ONCE = 16;

/** The record that the worker would open. Made at once, it lists the request while every worker is down or behind. */
export function openingRecord(ledger: Ledger, id: string, request: ErasureRequest): NewRequest {
  const { subject, identifiers, requestedBy, receivedAt } = request;
  return {
    id,
    subject,
    requestedBy: requestedBy && storableText(requesterOf(requestedBy, Object.values(identifiers).map(String))),
    receivedAt: new Date(Math.min(Date.now(), receivedAt ? Date.parse(receivedAt) : Infinity)),
    askedFingerprint: askedFingerprint(ledger, subject, identifiers),
  };
}

/** `Operations.request` for a batch, with one read and one write of the ledger for all of it. */
export async function requestMany(operations: Operations, given: KeyedRequest[]): Promise<Requested[]> {
  const { ledger, client } = operations;
  const { request: table } = ledger.prisma;
  const requests = await operations.checked(given);
  const ids = requests.map(({ idempotencyKey }) => requestIdFor(idempotencyKey));
  const earlier = await table.findMany({ where: { id: { in: ids } }, select: { id: true, state: true } });
  const states = new Map(earlier.map(({ id, state }) => [id, state]));

  const opened: NewRequest[] = [];
  const start = async (request: KeyedRequest): Promise<Requested> => {
    const id = requestIdFor(request.idempotencyKey);
    if (states.has(id) || !(await client.request(request)).created)
      return { id, created: false, state: states.get(id) ?? 'received' };
    opened.push(openingRecord(ledger, id, request));
    return { id, created: true };
  };
  const inTurn = pLimit(AT_ONCE);
  // After a fault the rest are not tried, since each might wait out a time-out of its own.
  const results = await Promise.all(requests.map((request) => inTurn(start, request))).finally(inTurn.clearQueue);
  // Only after the workflows exist: a record without one would swallow the same list when it is sent again.
  if (opened.length > 0) await table.createMany({ data: opened, skipDuplicates: true });
  return results;
}
