import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { UsageError } from '../errors.js';

/** Some code page. Its ASCII can be read, and nothing else. */
export const UNKNOWN_ENCODING = 'unknown';

export const ENCODING_REMEDY =
  'Save it as CSV UTF-8, or name its encoding, such as --encoding windows-1252 (Western), windows-1251 (Cyrillic), cp949 (Korean), shift_jis, gbk or macintosh.';

const CHUNK_BYTES = 64 * 1024;

// Longest first: UTF-32's mark starts with UTF-16's.
const MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['efbbbf', 'utf-8'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

/** What the file itself shows, or else what the user says. Code pages cannot be told apart, so none is guessed. */
export function encodingOf(bytes: Buffer, given?: string): string {
  if (given !== undefined && !iconv.encodingExists(given))
    throw new UsageError(`That encoding is unknown. ${ENCODING_REMEDY}`);
  const start = bytes.subarray(0, 4).toString('hex');
  const marked = MARKS.find(([mark]) => start.startsWith(mark))?.[1];
  return marked ?? given ?? unmarkedUtf16(bytes) ?? (isUtf8(bytes) ? 'utf-8' : UNKNOWN_ENCODING);
}

/** Digits, separators and line ends each have a zero half there. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const sample = bytes.subarray(0, 4096);
  const zerosAt = (parity: number): number => sample.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.abs(even - odd) <= sample.length / 8) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** In an unknown encoding, each byte past ASCII becomes U+FFFD. */
export function* decode(bytes: Buffer, encoding: string): Generator<string> {
  const decoder = iconv.getDecoder((encoding === UNKNOWN_ENCODING ? 'ascii' : encoding) as iconv.Encoding);
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield decoder.write(bytes.subarray(at, at + CHUNK_BYTES));
  yield decoder.end() ?? '';
}
