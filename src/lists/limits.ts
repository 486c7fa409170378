import { UsageError } from '../errors.js';

export const MB = 1024 * 1024;

export const LIST_LIMITS = {
  fileBytes: 64 * MB,
  /** Under the header, not counting empty ones. */
  rows: 500_000,
  /** Empty ones too: as many as a sheet can have. */
  lines: 1_048_576,
  /** That are not empty, down to and with the header. */
  rowsToHeader: 50,
  rowBytes: MB,
  columns: 16_384,
  valueLength: 320,
  zipEntries: 2000,
  sheets: 50,
  sheetBytes: 512 * MB,
  sharedTextBytes: 128 * MB,
  otherPartBytes: 16 * MB,
  /** Of a part over a megabyte. A real sheet unpacks to 10 or 20 times its size. */
  compression: 200,
} as const;

export function overLimit(what: string): UsageError {
  return new UsageError(`The list ${what}. Keep only the identifiers' columns, or split it into several files.`);
}
