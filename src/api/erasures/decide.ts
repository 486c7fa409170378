import { Refusal } from '../../access/refusal.js';
import type { Target } from '../../access/rights.js';
import { mayBeOnePerson, namesBehind } from '../../access/same-person.js';
import { identifiersOf } from '../../activities/dossier.js';
import { DecisionRefusedError } from '../../client.js';
import { namesSubject, THE_SUBJECT } from '../../operations/redact.js';
import type { Decision, DecisionName, Status } from '../../workflows/messages.js';
import type { Api } from '../api.js';
import type { Gate } from '../gate.js';
import type { Erasure } from '../schemas/erasures.js';
import { aboutRequest, targetOf } from './targets.js';
import { erasureView } from './view.js';

const WORKER_MS = 20_000;

/** A refusal carries the request as it is now, so that the second of two people sees what the first did. */
export async function decide(
  api: Api,
  gate: Gate,
  id: string,
  name: DecisionName,
  decision: Omit<Decision, 'by'>,
): Promise<Erasure> {
  const { operations } = api;
  if (name === 'approve') await requireOtherPerson(api, gate, await aboutRequest({ api, params: { id } }));
  try {
    const status = await operations.client.temporal.withDeadline(Date.now() + WORKER_MS, () =>
      operations.decide(id, name, { ...decision, by: gate.principal.actor }),
    );
    return erasureView(api, gate, await withRecord(api, status));
  } catch (error) {
    if (!(error instanceof DecisionRefusedError)) throw error;
    const status = await withRecord(api, await operations.status(id));
    const isOutdated = error.outdated || (decision.ifVersion ?? status.version) !== status.version;
    const current = gate.rights.allows('erasures:read', targetOf(status)) ? erasureView(api, gate, status) : undefined;
    throw new Refusal(409, isOutdated ? 'outdated' : 'refused', error.message, { current });
  }
}

/** In its first moments a workflow does not know its own kind of subject. */
export async function withRecord<Given extends Status>({ ledger }: Api, status: Given): Promise<Given> {
  const record = status.subject === 'unknown' ? await ledger.requests.get(status.id) : undefined;
  return record
    ? { ...status, subject: record.subject, requestedBy: record.requestedBy, receivedAt: record.receivedAt }
    : status;
}

/** The workflow compares the two names too, but does not know who is behind them, nor record the denial. */
async function requireOtherPerson({ ledger, settings }: Api, gate: Gate, target: Target): Promise<void> {
  const { actor } = gate.principal;
  const { id = '', requestedBy } = target.request ?? {};
  const values = requestedBy === THE_SUBJECT ? Object.values(await identifiersOf(ledger, id)).flat() : undefined;
  const mayBeTheirs =
    values && (values.length === 0 || namesBehind(settings, actor).some((name) => namesSubject(name, values)));
  if (!mayBeTheirs && !mayBeOnePerson(settings, actor, requestedBy)) return;
  const message = 'The requester cannot approve their own request. Ask someone else.';
  await gate.deny(new Refusal(403, 'own_request', message), 'erasures:approve', target);
}
