import type { CertificatePayload } from '../certificate.js';
import type { Problem } from '../problem.js';
import { type PublicKeys, SIGNED_TYPES, verifyCertificate, verifySigned } from '../verify-certificate.js';
import { type AuditRow, CERTIFICATE_ISSUED, EMPTY_LOG, entryHash, type HeadPayload } from './audit-chain.js';
import type { Queries } from './database.js';

export interface AuditVerification {
  ok: boolean;
  entries: number;
  certificates: number;
  /** The hash of the last entry. */
  head: string;
  /** The first hundred. */
  problems: Problem[];
}

type Report = (code: string, message: string) => void;

const PAGE = 2000;
const MAX_PROBLEMS = 100;

/** Walks the whole log a page at a time. Workers may go on appending meanwhile. */
export async function verifyAuditLog(
  queries: Queries,
  keys: PublicKeys,
  anchors: readonly string[],
): Promise<AuditVerification> {
  const problems: Problem[] = [];
  const report: Report = (code, message) => {
    if (problems.length < MAX_PROBLEMS) problems.push({ code, message });
  };

  // One statement, so that the three agree with each other whatever is being appended.
  const [snapshot] = await queries.$queryRaw<{ jws: string | null; last: bigint | null; certified: bigint | null }[]>`
    SELECT (SELECT jws FROM audit_head WHERE id = 1) AS jws, (SELECT max(sequence) FROM audit_entries) AS last,
      (SELECT max(audit_sequence) FROM certificates) AS certified`;
  const last = snapshot?.last ?? 0n;
  const unseenAnchors = await anchoredHashes(anchors, keys, report);
  unseenAnchors.delete(EMPTY_LOG.hash);

  let end = EMPTY_LOG;
  let entries = 0;
  let certificates = 0;
  let after: bigint | undefined;
  for (;;) {
    const rows = await queries.auditEntry.findMany({
      where: { sequence: { gt: after, lte: last } },
      orderBy: { sequence: 'asc' },
      take: PAGE,
    });
    if (rows.length === 0) break;
    for (const row of rows) {
      const sequence = Number(row.sequence);
      if (sequence > end.sequence + 1) {
        report('audit_entry_missing', `Entries ${end.sequence + 1} to ${sequence - 1} were removed.`);
      } else if (row.hash !== entryHash(end.hash, row)) {
        report('audit_entry_changed', `Entry ${sequence} was changed, or does not follow from the one before it.`);
      }
      unseenAnchors.delete(row.hash);
      end = { sequence, hash: row.hash };
    }
    entries += rows.length;
    certificates += await checkCertificates(queries, keys, rows, after, report);
    after = rows.at(-1)?.sequence;
  }

  const head = await verifySigned<HeadPayload>(snapshot?.jws ?? '', keys, SIGNED_TYPES.auditHead);
  if (!head.valid) {
    report('audit_head_invalid', "The log's signed head is missing, or its signature does not hold.");
  } else if (head.payload.sequence > end.sequence) {
    report('audit_truncated', `The log ends at entry ${end.sequence}, but ${head.payload.sequence} were signed for.`);
  } else if (head.payload.hash !== end.hash) {
    report('audit_rewritten', 'The log does not end in the hash that was signed: it was rewritten or added to.');
  }
  if ((snapshot?.certified ?? 0n) > last) {
    report('audit_truncated', `The log ends at entry ${last}, but a certificate cites entry ${snapshot?.certified}.`);
  }
  for (const place of unseenAnchors.values()) {
    report('audit_rolled_back', `The log no longer holds the entry that anchor ${place} was signed over.`);
  }
  return { ok: problems.length === 0, entries, certificates, head: end.hash, problems };
}

/** Holds the certificates issued within a page against its entries, both ways. */
async function checkCertificates(
  queries: Queries,
  keys: PublicKeys,
  rows: AuditRow[],
  after: bigint | undefined,
  report: Report,
): Promise<number> {
  const issues = new Map(rows.filter(({ event }) => event === CERTIFICATE_ISSUED).map((row) => [row.sequence, row]));
  const stored = await queries.certificate.findMany({
    where: { auditSequence: { gt: after, lte: rows.at(-1)?.sequence } },
    orderBy: { auditSequence: 'asc' },
  });
  for (const { request, revision, auditSequence, jws } of stored) {
    const name = `Revision ${revision} of the certificate for ${request}`;
    const verified = await verifyCertificate(jws, keys);
    if (!verified.valid || verified.payload.request !== request || verified.payload.revision !== revision) {
      report('certificate_changed', `${name} is not the one that was signed.`);
    } else if (verified.payload.auditHead !== issues.get(auditSequence)?.hash) {
      report('audit_rewritten', `${name} was signed over other entries than the log has up to ${auditSequence}.`);
    }
    issues.delete(auditSequence);
  }
  for (const sequence of issues.keys()) {
    report('certificate_missing', `The certificate that entry ${sequence} records was removed.`);
  }
  return stored.length;
}

/** Each hash that an anchor vouches for, with the anchor's place in the list. */
async function anchoredHashes(anchors: readonly string[], keys: PublicKeys, report: Report) {
  const hashes = new Map<string, number>();
  for (const [index, jws] of anchors.entries()) {
    const verified = await verifySigned<Partial<HeadPayload & CertificatePayload>>(jws, keys);
    const hash = verified.valid ? (verified.payload.auditHead ?? verified.payload.hash) : undefined;
    if (hash) hashes.set(hash, index + 1);
    else report('bad_anchor', `Anchor ${index + 1} is not a certificate or a head that this ledger signed.`);
  }
  return hashes;
}
