import { badField, Refusal } from '../../access/refusal.js';
import type { ErasureRequest } from '../../client.js';
import { addDuration } from '../../duration.js';
import { checkRequest } from '../../engine/resolve.js';
import { UsageError } from '../../errors.js';
import type { ErasureMap, SubjectConfig } from '../../map/schema.js';
import { losesGrace } from '../../operations/grace.js';
import { IdempotencyConflictError } from '../../operations/operations.js';
import { requesterOf } from '../../operations/redact.js';
import { openingRecord } from '../../operations/request-many.js';
import type { Api } from '../api.js';
import type { Gate } from '../gate.js';
import type { Accepted } from '../schemas/erasures.js';

export type Terms = Pick<ErasureRequest, 'subject' | 'grace' | 'receivedAt' | 'regulation'>;
type Asked = Terms & { identifiers: Record<string, string> };

const START_MS = 15_000;

/** What the map refuses, told by field. */
export function checkSubject(map: ErasureMap, subject: string, identifiers: Record<string, string>): SubjectConfig {
  try {
    return checkRequest(map, subject, identifiers);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    throw badField(Object.hasOwn(map.subjects, subject) ? 'identifiers' : 'subject', error.message);
  }
}

/** A shorter grace is `expedite` by another name, and so is a date of receipt so early that it leaves under a day. */
export async function checkTerms(
  api: Api,
  gate: Gate,
  { subject, grace, receivedAt, regulation }: Terms,
): Promise<void> {
  const policy = await api.site.use(async ({ map }) => map.policy);
  const now = new Date();
  if (receivedAt && Date.parse(receivedAt) > now.getTime() + 60_000)
    throw badField('receivedAt', 'The time of receipt is in the future. Give the time at which the person asked.');
  const isSqueezed = losesGrace(policy, { receivedAt, regulation }, now);
  if (!isSqueezed && addDuration(now, grace ?? policy.grace) >= addDuration(now, policy.grace)) return;
  if (!gate.rights.allows('erasures:expedite', { subject })) {
    const field = isSqueezed ? 'receivedAt' : 'grace';
    const message = `This ${field} cuts the grace short, which needs the scope erasures:expedite. Leave it out, or ask someone who has that.`;
    const refusal = new Refusal(403, 'forbidden', message, { errors: [{ field, message }] });
    await gate.deny(refusal, 'erasures:expedite', { subject });
  }
  await gate.requireStepUp('erasures:expedite');
  await gate.record('erasures:expedite', { subject });
}

/** Keyed and joined to the caller: the id then gives the key away to no one, and two callers' keys never meet. */
export function callersKey({ ledger }: Api, actor: string, key: string): string {
  return ledger.keys.fingerprint('$api', actor, key);
}

export async function accept(api: Api, { principal }: Gate, asked: Asked, key?: string): Promise<Accepted> {
  const { operations, ledger, site } = api;
  const { subject, identifiers } = asked;
  await site.use(async ({ map }) => checkSubject(map, subject, identifiers));
  const { actor } = principal;
  const requestedBy = requesterOf(actor, Object.values(identifiers));
  const { id, created } = await operations.client.temporal.withDeadline(Date.now() + START_MS, () =>
    operations.request({ ...asked, requestedBy, idempotencyKey: key && callersKey(api, actor, key) }),
  );
  const record = openingRecord(ledger, id, { ...asked, requestedBy });
  if (!created) {
    requireSame(record.askedFingerprint, (await ledger.requests.get(id))?.askedFingerprint);
    return { id, created };
  }
  await ledger.requests.open(record);
  await api.access.watch.requested(principal);
  return { id, created };
}

function requireSame(fingerprint: string, first?: string): void {
  const message = 'The first call with this key is still being taken in. Send this one again in a moment.';
  if (first === undefined) throw new Refusal(409, 'in_progress', message, { retryAfterSeconds: 1 });
  if (first !== fingerprint) throw new IdempotencyConflictError();
}
