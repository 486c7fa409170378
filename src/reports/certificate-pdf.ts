import { buffer } from 'node:stream/consumers';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import PDFDocument from 'pdfkit';
import type { CertificatePayload, Outcome, StoreReport } from '../certificate.js';
import { INK, QUIET, Sheet, type Tint } from './pdf/sheet.js';
import { describeGap, detailsOf, factsOf, OUTCOMES, placeOf, SWEEPS, verdictOf } from './wording.js';

const ATTACHMENT = 'certificate.jws';

const GREEN: Tint = { ink: '#13653f', paper: '#e6f4ec' };
const BLUE: Tint = { ink: '#1f4fa3', paper: '#e8effb' };
const AMBER: Tint = { ink: '#7d4e00', paper: '#fcf2dc' };
const TINTS: Record<Outcome, Tint> = {
  erased: GREEN,
  attested: BLUE,
  notified: BLUE,
  retained: AMBER,
  recoverable: AMBER,
  waived: AMBER,
};

/** A readable copy of a certificate, with the signed original attached. Throws an UnprintableError for text that it cannot show. */
export async function certificatePdf(jws: string): Promise<Buffer> {
  const certificate = decodeJwt<CertificatePayload>(jws);
  const issued = new Date(certificate.issuedAt);
  const document = new PDFDocument({
    size: 'A4',
    margin: 0,
    bufferPages: true,
    pdfVersion: '1.7',
    lang: 'en',
    displayTitle: true,
    info: { Title: 'Certificate of erasure', Creator: 'Efface', CreationDate: issued },
  });
  const sheet = new Sheet(document);
  writeSummary(sheet, certificate);
  sheet.heading('What was done in each system');
  for (const report of certificate.stores) writeStore(sheet, report);
  writeLimits(sheet, certificate);
  writeProof(sheet, certificate, decodeProtectedHeader(jws).kid);
  sheet.footers(`Certificate of erasure, revision ${certificate.revision}, for request ${certificate.request}`);
  document.file(Buffer.from(jws), {
    name: ATTACHMENT,
    type: 'application/jose',
    description: 'The signed certificate',
    creationDate: issued,
    modifiedDate: issued,
  });
  document.end();
  return buffer(document);
}

function writeSummary(sheet: Sheet, certificate: CertificatePayload): void {
  const { headline, summary, whole } = verdictOf(certificate);
  sheet.paragraph('Certificate of erasure', { size: 24, color: INK, weight: 600 });
  sheet.paragraph('A signed record of what was done about one request to erase personal data.', QUIET);
  sheet.space(16);
  sheet.panel(headline, summary, whole ? GREEN : AMBER);
  sheet.space(14);
  sheet.pairs(factsOf(certificate));
}

function writeStore(sheet: Sheet, report: StoreReport): void {
  const { label, meaning } = OUTCOMES[report.outcome];
  const details = detailsOf(report);
  sheet.keep(50 + 14 * details.length);
  sheet.rule();
  sheet.space(9);
  sheet.badged(`${report.store} (${report.type})`, label, TINTS[report.outcome]);
  sheet.paragraph(meaning);
  sheet.space(3);
  sheet.pairs(details, 8.5);
  sheet.space(9);
}

function writeLimits(sheet: Sheet, { sweep, notCovered, stores }: CertificatePayload): void {
  sheet.heading('What this certificate covers');
  sheet.paragraph(
    `It covers the systems listed above. ${SWEEPS[sweep]} “Erased” means that the system no longer gives the data out; ` +
      'it claims physical erasure only where it says so.',
  );
  if (stores.some(({ until }) => until)) {
    sheet.space(5);
    sheet.paragraph('When a date given above is reached, that data is dealt with and a new revision is issued.');
  }
  if (notCovered.length === 0) return;
  sheet.space(5);
  sheet.paragraph('It does not cover:');
  for (const gap of notCovered) sheet.paragraph(`• ${[placeOf(gap), describeGap(gap)].filter(Boolean).join(': ')}`);
}

function writeProof(sheet: Sheet, { subject, mapDigest, auditHead }: CertificatePayload, key = 'Not named'): void {
  sheet.keep(140);
  sheet.heading('How to check that it is genuine');
  sheet.paragraph(
    `These pages are a readable copy. The signed original is attached to this PDF as ${ATTACHMENT}. Give this PDF to ` +
      'the issuer’s verification page, or save the attachment and check it against the issuer’s public key with any ' +
      'JOSE tool. Dates are in UTC.',
  );
  sheet.space(6);
  sheet.pairs(
    [
      ['Signing key', key],
      ['Subject fingerprint', subject.fingerprint],
      ['Data map digest', mapDigest],
      ['Audit log entry', auditHead],
    ],
    7.5,
  );
}
