import type { Subject } from '../engine/job.js';
import type { Ledger } from '../ledger/ledger.js';
import { withoutIdentifiers } from '../operations/redact.js';
import { type AuditedEvent, followUpScope, type Waiver } from '../workflows/contract.js';
import type { Status } from '../workflows/messages.js';
import { identifiersOf } from './dossier.js';

// A decision from the SDK or Temporal's own tools comes as it was typed. What is kept for ever loses the identifiers here.

export async function withoutSubjectInEvents(
  ledger: Ledger,
  { id, revision }: Status,
  events: AuditedEvent[],
): Promise<AuditedEvent[]> {
  if (!events.some(({ actor, detail }) => actor || detail?.reason)) return events;
  const subject = { identifiers: await identifiersOf(ledger, revision ? followUpScope(id, revision + 1) : id) };
  return events.map(({ actor, detail, ...event }) => ({
    ...event,
    actor: actor && withoutIdentifiers(actor, subject),
    detail:
      typeof detail?.reason === 'string' ? { ...detail, reason: withoutIdentifiers(detail.reason, subject) } : detail,
  }));
}

export function withoutSubjectInWaivers(waivers: Waiver[], subject: Subject): Waiver[] {
  return waivers.map(({ by, reason, ...waiver }) => ({
    ...waiver,
    by: withoutIdentifiers(by, subject),
    reason: withoutIdentifiers(reason, subject),
  }));
}
