/** The public shape of a certificate's payload. Fields may be added; none is ever changed or removed. */

export const CERTIFICATE_VERSION = 1;

export type Outcome = 'erased' | 'retained' | 'recoverable' | 'attested' | 'notified' | 'waived';

/** What was done in one store, and how we know. */
export interface StoreReport {
  store: string;
  type: string;
  outcome: Outcome;
  /** Such as `{ deleted: 12, anonymized: 1, shared: 2 }`. Taken from the selection, so retries do not add to them. */
  counts: Record<string, number>;
  /** The same counts for each table of a rows store. */
  tables?: Record<string, Record<string, number>>;
  method: string;
  /** How it was verified, in plain words. */
  verified: string;
  /** `physical` only where bytes were overwritten or a key destroyed. */
  erasure?: 'logical' | 'physical';
  at: string;
  /** When a `retained` or `recoverable` outcome is due to end. Absent where it has no date, as under a legal hold. */
  until?: string;
  basis?: string;
  /** Who attested or waived. */
  by?: string;
  reason?: string;
  notes?: string[];
}

/** Something that the map does not decide or that could not be checked. */
export interface NotCovered {
  code: string;
  store?: string;
  table?: string;
  column?: string;
  count?: number;
}

export interface CertificatePayload {
  version: typeof CERTIFICATE_VERSION;
  request: string;
  revision: number;
  final: boolean;
  subject: { kind: string; fingerprint: string };
  regulation: string;
  receivedAt: string;
  deadline: string;
  issuedAt: string;
  mapDigest: string;
  auditHead: string;
  /** `none` when the subject had no identifier to look for. */
  sweep: 'clean' | 'residue' | 'off' | 'none';
  notCovered: NotCovered[];
  stores: StoreReport[];
}

export function isFinal(stores: readonly StoreReport[]): boolean {
  return stores.every(({ outcome }) => outcome === 'erased' || outcome === 'attested' || outcome === 'notified');
}
