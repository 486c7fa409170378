import { SIGNED_TYPES, verifySigned } from '../../verify-certificate.js';
import { EXIT } from '../exit.js';
import type { GlobalOptions } from '../options.js';
import { printResult } from '../output.js';
import { readInput, readJws } from '../read-input.js';

export async function verifyReport(options: GlobalOptions & { key: string }, file: string): Promise<void> {
  const result = await verifySigned(
    await readJws(file),
    await readInput(options.key, 'a public key'),
    SIGNED_TYPES.report,
  );
  printResult(options, result, (verified) =>
    verified.valid
      ? `Valid: signed by key ${verified.kid}\n\n${JSON.stringify(verified.payload, null, 2)}`
      : `NOT VALID. ${verified.reason}`,
  );
  if (!result.valid) process.exitCode = EXIT.failure;
}
