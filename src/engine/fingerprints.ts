import type { Row } from '../stores/rows.js';
import { foldEmail } from '../stores/values.js';
import type { Subject } from './job.js';

/** A keyed hash. The ledger has the key. */
export type Fingerprinter = (kind: string, name: string, value: string) => string;

/** How a subject is known in claims, holds, tombstones and certificates. This is a stored format. */
export interface Fingerprints {
  key?: string;
  identifiers: Record<string, string[]>;
}

export function keyFingerprint(fingerprint: Fingerprinter, kind: string, key: Row): string {
  return fingerprint(kind, '$key', JSON.stringify(key));
}

export function identifierFingerprint(fingerprint: Fingerprinter, kind: string, name: string, value: string): string {
  return fingerprint(kind, name, name === 'email' ? foldEmail(value) : value);
}

export function fingerprintsOf(fingerprint: Fingerprinter, { kind, key, identifiers }: Subject): Fingerprints {
  const named = Object.entries(identifiers).map(([name, values]) => [
    name,
    [...new Set(values.map((value) => identifierFingerprint(fingerprint, kind, name, value)))],
  ]);
  return { key: key && keyFingerprint(fingerprint, kind, key), identifiers: Object.fromEntries(named) };
}

/** The key's comes first. */
export function allFingerprints({ key, identifiers }: Fingerprints): string[] {
  return [...(key ? [key] : []), ...Object.values(identifiers).flat()];
}
