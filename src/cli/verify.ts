import { verifyCertificate } from '../verify-certificate.js';
import { describeCertificate } from './describe-certificate.js';
import { EXIT } from './exit.js';
import type { GlobalOptions } from './options.js';
import { printResult } from './output.js';
import { readInput, readJws } from './read-input.js';

/** It imports neither Temporal nor the ledger: an auditor has only the two files. */
export async function verify(options: GlobalOptions & { key: string }, file: string): Promise<void> {
  const jws = await readJws(file);
  const key = options.key.trim().startsWith('{') ? options.key : await readInput(options.key, 'a public key');
  const result = await verifyCertificate(jws, key);
  printResult(options, result, (verified) =>
    verified.valid
      ? `Valid: signed by key ${verified.kid}\n\n${describeCertificate(verified.payload)}`
      : `NOT VALID. ${verified.reason}`,
  );
  if (!result.valid) process.exitCode = EXIT.failure;
}
