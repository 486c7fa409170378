import { allFingerprints, type Fingerprints } from '../engine/fingerprints.js';

// How exports, consents and archive keys say whose they are. This is a stored format.
// Two rows can share an email and be two people, so beside a key, the other identifiers are only aliases.

const ALIAS = '~';
export const aliasOf = (fingerprint: string): string => ALIAS + fingerprint;
const named = ({ identifiers }: Fingerprints): string[] => Object.values(identifiers).flat();
const aliases = (fingerprints: Fingerprints): string[] => named(fingerprints).map(aliasOf);

/** What is stored with a record about this subject. */
export function marksOf(fingerprints: Fingerprints): string[] {
  return fingerprints.key ? [fingerprints.key, ...aliases(fingerprints)] : named(fingerprints);
}

/** A record with any of these is the subject's. An alias counts only for someone who no longer has a row. */
export function soughtFor(fingerprints: Fingerprints): string[] {
  return [...allFingerprints(fingerprints), ...(fingerprints.key ? [] : aliases(fingerprints))];
}

export function fingerprintIn(mark: string): string {
  return mark.startsWith(ALIAS) ? mark.slice(ALIAS.length) : mark;
}
