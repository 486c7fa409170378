import { BlockedError } from '../errors.js';

/** The dump cannot be trusted or followed. The message gives a place, and never the bytes that are there. */
export function unreadable(cause: string, remedy = 'Replace it with a sound copy, or remove it.'): BlockedError {
  return new BlockedError({ code: 'unreadable_backup', message: `${cause} ${remedy}` });
}

export function damaged(what: string, line?: number): BlockedError {
  return unreadable(`The dump is damaged${line === undefined ? '' : ` at line ${line}`}: ${what}.`);
}

export function unsupported(what: string): BlockedError {
  return unreadable(
    `The dump ${what}, which Efface does not read.`,
    'Use a dump as pg_dump or mysqldump writes it, plain or gzipped, or let it age out with method: expire.',
  );
}

/** Thrown where the place is not known. The reader adds the line. */
export class Damage extends Error {}
