import { type Fingerprints, fingerprintsOf } from '../engine/fingerprints.js';
import type { Subject } from '../engine/job.js';
import { resolveSubject } from '../engine/resolve.js';
import type { Site } from '../engine/site.js';
import type { Ledger } from '../ledger/ledger.js';
import { withoutIdentifiers } from '../operations/redact.js';

export interface Asked {
  subject: string;
  identifiers: Record<string, string>;
  by: string;
}

export interface Pinned {
  subject: Subject;
  fingerprints: Fingerprints;
  /** Safe to keep for ever: it does not name the subject. */
  actor: string;
}

/** Finds the person. An identifier that their row does not have is dropped, since it may be someone else's. */
export async function pin(site: Site, ledger: Ledger, asked: Asked): Promise<Pinned> {
  const found = await resolveSubject(site, asked.subject, asked.identifiers);
  const actor = withoutIdentifiers(asked.by, found) === asked.by ? asked.by : 'the subject';
  const identifiers = { ...found.identifiers };
  for (const [name, value] of Object.entries(
    found.key && Object.keys(asked.identifiers).length > 1 ? asked.identifiers : {},
  )) {
    const isTheirs = (await resolveSubject(site, asked.subject, { [name]: value })).key !== undefined;
    // Their row's own value comes first, and the given one last.
    if (!isTheirs) identifiers[name] = identifiers[name]?.slice(0, -1) ?? [];
  }
  const subject = { ...found, identifiers };
  return { subject, fingerprints: fingerprintsOf(ledger.keys.fingerprint, subject), actor };
}
