import { createReadStream } from 'node:fs';
import { errorLabel, UsageError } from '../errors.js';
import { decodeText } from '../text-file.js';

const MAX_BYTES = 4 * 1024 * 1024;

/** A small text file, or standard input for `-`. `what` says what it should hold, as in "a certificate". */
export async function readInput(file: string, what: string): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of file === '-' ? process.stdin : createReadStream(file)) {
      size += chunk.length;
      if (size > MAX_BYTES) break;
      chunks.push(chunk);
    }
  } catch (error) {
    throw new UsageError(`Cannot read ${file} (${errorLabel(error)}). Name a file that holds ${what}.`);
  }
  if (size > MAX_BYTES) throw new UsageError(`${file} is over 4 MB, too large for ${what}. Is it the right file?`);
  const text = decodeText(Buffer.concat(chunks), file).trim();
  if (text === '') throw new UsageError(`${file} is empty. It should hold ${what}.`);
  return text;
}

/** A compact JWS, also after a mail program or an editor has wrapped its line. */
export async function readJws(file: string): Promise<string> {
  const text = await readInput(file, 'a certificate');
  if (text.startsWith('{')) {
    throw new UsageError(`${file} is JSON, which has no signature. Use the output of: efface certificate ID`);
  }
  return text.replace(/\s+/g, '');
}
