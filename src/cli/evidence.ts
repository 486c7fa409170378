import { writeFile } from 'node:fs/promises';
import { decodeJwt } from 'jose';
import { BlockedError, errorLabel, UsageError } from '../errors.js';
import type { Ledger } from '../ledger/ledger.js';
import { EXIT } from './exit.js';
import { withLedger } from './ledger-session.js';
import type { GlobalOptions } from './options.js';
import { describeProblem, note, printJson, printResult } from './output.js';
import { readJws } from './read-input.js';

export interface CertificateOptions extends GlobalOptions {
  format?: 'jws' | 'json' | 'pdf';
  revision?: number;
  out?: string;
}

export function certificate(options: CertificateOptions, id: string): Promise<void> {
  return withLedger(async (ledger) => {
    const jws = await ledger.certificates.get(id, options.revision);
    if (!jws) throw await whyNoCertificate(ledger, id);
    const format = options.format ?? (options.json ? 'json' : 'jws');
    if (format === 'pdf') {
      const { certificatePdf } = await import('../reports/certificate-pdf.js');
      return deliver(await certificatePdf(jws), options.out ?? (process.stdout.isTTY ? 'certificate.pdf' : undefined));
    }
    await deliver(`${format === 'json' ? JSON.stringify(decodeJwt(jws), null, 2) : jws}\n`, options.out);
  });
}

export function publicKeys(options: { sealing?: boolean }): Promise<void> {
  return withLedger(async ({ keys }) => {
    const set = keys.publicKeys();
    // Readers ignore members that they do not know, so this is both the newest key's JWK and the set of all.
    printJson(options.sealing ? keys.sealingPublicKey() : { ...set.keys.at(-1), ...set });
  });
}

export async function verifyAudit(options: GlobalOptions & { anchor?: string[] }): Promise<void> {
  const anchors = await Promise.all((options.anchor ?? []).map(readJws));
  await withLedger(async ({ audit }) => {
    const result = await audit.verify({ anchors });
    printResult(options, result, ({ ok, entries, certificates, head, problems }) =>
      ok
        ? `The audit log is intact.\nEntries: ${entries}\nCertificates: ${certificates}\nHead: ${head}`
        : ['The audit log is NOT intact.', ...problems.map(describeProblem)].join('\n'),
    );
    if (!result.ok) process.exitCode = EXIT.failure;
  });
}

export function auditHead(options: GlobalOptions): Promise<void> {
  return withLedger(async ({ audit }) => printResult(options, await audit.head(), ({ jws }) => jws));
}

async function whyNoCertificate(ledger: Ledger, id: string): Promise<Error> {
  const request = await ledger.requests.get(id);
  if (!request) return new UsageError('No request has that id. See them with: efface list');
  const latest = (await ledger.certificates.revisions(id)).at(-1);
  if (latest) return new UsageError(`There is no such revision. The latest is ${latest.revision}.`);
  const message = `Only a completed request has a certificate, and this one's state is ${request.state}. See: efface status ${id}`;
  return new BlockedError({ code: 'no_certificate', message });
}

export async function deliver(content: string | Uint8Array, file: string | undefined): Promise<void> {
  if (!file) return void process.stdout.write(content);
  await writeFile(file, content).catch((error: unknown) => {
    throw new UsageError(`Cannot write ${file} (${errorLabel(error)}). Check that its folder exists.`);
  });
  note(`Wrote ${file}.`);
}
