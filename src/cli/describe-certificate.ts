import type { CertificatePayload, StoreReport } from '../certificate.js';
import { describeCounts } from '../reports/wording.js';
import { indent, table } from './output.js';

export function describeCertificate(certificate: CertificatePayload): string {
  const { request, revision, final, subject, regulation, receivedAt, deadline, issuedAt, sweep } = certificate;
  const facts = table([
    ['Request', request],
    ['Subject', `${subject.kind}, fingerprint ${subject.fingerprint.slice(0, 16)}…`],
    ['Received', `${receivedAt} (${regulation.toUpperCase()} deadline ${deadline})`],
    ['Issued', `${issuedAt} (revision ${revision}, ${final ? 'final' : 'not final'})`],
    ['Sweep', sweep],
  ]);
  const notCovered = certificate.notCovered.map(({ code, store, table, column, count }) => {
    return `${code}: ${[store, table, column].filter(Boolean).join('.')}${count === undefined ? '' : ` (${count})`}`;
  });
  return [
    facts,
    ...certificate.stores.map(describeStore),
    ...(notCovered.length > 0 ? [`Not covered\n${indent(notCovered.join('\n'))}`] : []),
  ].join('\n\n');
}

function describeStore({ store, type, outcome, counts, until, notes = [], ...report }: StoreReport): string {
  const details = [
    ['Counts', describeCounts(counts, {}) || 'nothing found'],
    ['Method', report.method],
    ['Verified', report.verified],
    ['Basis', report.basis],
    ['By', report.by],
    ['Reason', report.reason],
    ...notes.map((text) => ['Note', text]),
  ];
  const heading = `${store} (${type}): ${outcome}${until ? ` until ${until}` : ''}`;
  return `${heading}\n${indent(table(details.filter(([, value]) => value)))}`;
}
