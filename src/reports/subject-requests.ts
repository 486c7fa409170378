import { identifierFingerprint } from '../engine/fingerprints.js';
import type { Ledger } from '../ledger/ledger.js';
import { type RequestFacts, type RequestFilter, readFacts } from './request-facts.js';

/** Open requests are found by their claims, and completed ones by their tombstones. A cancelled one leaves neither. */
export async function requestsAbout(
  ledger: Ledger,
  kind: string,
  identifiers: Record<string, string>,
  visible: RequestFilter,
): Promise<RequestFacts[]> {
  const fingerprints = Object.entries(identifiers).map(([name, value]) =>
    identifierFingerprint(ledger.keys.fingerprint, kind, name, value),
  );
  // Claims first: a request that completes between the two reads is then in both, and not in neither.
  const claims = await ledger.prisma.claim.findMany({ where: { fingerprint: { in: fingerprints } } });
  const ids = [...claims, ...(await ledger.tombstones.matching(fingerprints))].map(({ request }) => request);
  const found: RequestFacts[] = [];
  for await (const facts of readFacts(ledger, { AND: [visible, { id: { in: ids } }] })) found.push(facts);
  return found;
}
