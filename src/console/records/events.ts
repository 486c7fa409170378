import { SCOPE_MEANINGS } from '../../access/scopes.js';
import type { AuditEntry } from '../../api/schemas/evidence.js';
import { wordsFor } from '../../reports/wording.js';
import type { Tone } from '../ui/notice.js';
import { capitalized, problemTitle } from '../ui/problems.js';
import { dayOf } from '../ui/time.js';

export const EVENTS: Record<string, string> = {
  request_received: 'Request received',
  request_awaiting_approval: 'Sent for approval',
  request_grace: 'Grace period began',
  request_held: 'Paused by a legal hold',
  request_scheduled: 'Scheduled',
  request_erasing: 'Erasing',
  request_verifying: 'Checking that it is gone',
  request_awaiting_others: 'Waiting for others',
  request_blocked: 'Blocked',
  request_completed: 'Completed',
  request_cancelled: 'Request cancelled',
  request_duplicate: 'Found to be a duplicate',
  approved: 'Approved',
  cancel_requested: 'Cancelled',
  expedited: 'Wait skipped',
  retried: 'Retried',
  waived: 'Waived',
  extended: 'Deadline extended',
  attested: 'Marked as done',
  revealed: 'Identifiers revealed',
  looked_up: 'Person looked up',
  certificate_issued: 'Certificate issued',
  list_received: 'List received',
  hold_placed: 'Legal hold placed',
  hold_released: 'Legal hold released',
  access_granted: 'Access granted',
  access_denied: 'Access denied',
  anomaly: 'Unusual activity',
  signed_in: 'Signed in',
  stepped_up: 'Second factor given',
  person_added: 'Person added',
  person_changed: 'Person changed',
  token_created: 'Token created',
  token_revoked: 'Token revoked',
};

const TONES: Partial<Record<Tone, string[]>> = {
  good: ['request_completed', 'certificate_issued', 'approved', 'attested'],
  warn: ['waived', 'revealed', 'looked_up', 'request_held', 'extended', 'expedited'],
  bad: ['request_blocked', 'access_denied', 'anomaly', 'request_terminated'],
};

interface Described {
  title: string;
  tone: Tone;
  about: string;
  /** In the person's own words. */
  reason?: string;
}

export function describeEvent({ event, detail }: AuditEntry): Described {
  const fields = (detail ?? {}) as Record<string, unknown>;
  const text = (name: string): string | undefined => (typeof fields[name] === 'string' ? fields[name] : undefined);
  const [deadline, scope] = [text('deadline'), text('scope')];
  const about = [
    ...['store', 'email', 'name'].map(text),
    scope ? wordsFor(SCOPE_MEANINGS, scope) : text('route'),
    ...['code', 'anomaly'].map((name) => text(name)?.replaceAll('_', ' ')),
    ...(Array.isArray(fields.codes) ? fields.codes.map(problemTitle) : []),
    deadline && `Now due on ${dayOf(deadline)}`,
    event === 'certificate_issued' && `Revision ${fields.revision}`,
  ];
  return {
    title: capitalized(wordsFor(EVENTS, event)),
    tone: (Object.keys(TONES) as Tone[]).find((tone) => TONES[tone]?.includes(event)) ?? 'quiet',
    about: about.filter(Boolean).join(' · '),
    reason: text('reason'),
  };
}
