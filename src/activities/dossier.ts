import type { NotCovered } from '../certificate.js';
import type { Fingerprints } from '../engine/fingerprints.js';
import type { Subject } from '../engine/job.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Tombstone } from '../ledger/tombstones.js';

// The vault's entries about a request as a whole. Their names and shapes are a stored format.

/** The request as it came, unchecked. */
export const ASKED = 'asked';
/** The `Subject`, once pinned. */
export const SUBJECT = 'subject';
export const DOSSIER = 'dossier';

export interface Dossier {
  fingerprints: Fingerprints;
  /** For the tombstone, and for a recheck. */
  marks?: Tombstone['marks'];
  /** What a recheck left alone as perhaps someone else's, for the certificate. */
  gaps?: NotCovered[];
}

export async function pinnedSubject(ledger: Ledger, scope: string): Promise<Subject | undefined> {
  return ledger.vault.get<Subject>(scope, SUBJECT);
}

/** As pinned, or until then as asked. There are none once the scope's key is destroyed. */
export async function identifiersOf(ledger: Ledger, scope: string): Promise<Subject['identifiers']> {
  const pinned = await pinnedSubject(ledger, scope);
  if (pinned) return pinned.identifiers;
  const asked = (await ledger.vault.get<{ identifiers?: unknown }>(scope, ASKED))?.identifiers;
  const given = typeof asked === 'object' && asked ? Object.entries(asked) : [];
  return Object.fromEntries(given.map(([name, value]) => [name, [String(value)]]));
}

/** Tells a repeat of a request from a reuse of its id. */
export function askedFingerprint(ledger: Ledger, subject: unknown, identifiers: unknown): string {
  const entries =
    typeof identifiers === 'object' && identifiers
      ? Object.entries(identifiers).map(([name, value]) => [name, String(value)])
      : [];
  return ledger.keys.fingerprint('$request', '$asked', JSON.stringify([subject, entries.sort()]));
}

/** The same for one request and purpose on every worker, and known to no one without the ledger's keys. */
export function secretOf(ledger: Ledger, request: string): (purpose: string) => string {
  return (purpose) => ledger.keys.fingerprint('$secret', purpose, request);
}
