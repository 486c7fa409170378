import { commentEnd, MORE, OPEN, type Syntax, skipSpace, tokenEnd } from './syntax.js';
import { Tokens } from './tokens.js';

/** The start of a COPY or an INSERT: all that is needed to read its rows. */
export interface Head {
  style: 'copy' | 'insert';
  /** The table's name, after its schema or database if that is given. */
  path: string[];
  /** Absent when the statement names none. */
  columns?: string[];
  syntax: Syntax;
  /** As written. An INSERT's runs up to its first row's bracket. */
  bytes: Buffer;
}

/** Where the first row of the INSERT at `from` opens. Undefined when it has no list of rows. */
export function firstTuple(bytes: Buffer, from: number, syntax: Syntax, last: boolean): number | undefined {
  for (let at = from; at < bytes.length; ) {
    if (bytes[at] === syntax.delimiter.charCodeAt(0)) return undefined;
    let end = commentEnd(bytes, at, syntax, last);
    if (end === at) end = tokenEnd(bytes, at, syntax);
    if (end === MORE) break;
    if (end - at === 6 && bytes.toString('latin1', at, end).toUpperCase() === 'VALUES') {
      const next = skipSpace(bytes, end);
      if (bytes[next] === OPEN) return next;
    }
    at = end;
  }
  return MORE;
}

export function insertHead(bytes: Buffer, syntax: Syntax): Head | undefined {
  const tokens = Tokens.of(bytes, syntax);
  if (!tokens.seek('INTO')) return undefined;
  const path = tokens.path();
  const columns = tokens.group()?.map((item) => item.path().join('.'));
  tokens.take('OVERRIDING SYSTEM VALUE');
  if (path.length === 0 || !tokens.take('VALUES') || !tokens.done) return undefined;
  return { style: 'insert', path, columns, syntax, bytes: Buffer.from(bytes) };
}

/** Undefined for a COPY from a file, or in another format. */
export function copyHead(bytes: Buffer, syntax: Syntax): Head | undefined {
  const tokens = Tokens.of(bytes, syntax);
  if (!tokens.take('COPY')) return undefined;
  const path = tokens.path();
  const columns = tokens.group()?.map((item) => item.path().join('.'));
  if (path.length === 0 || !tokens.take('FROM STDIN ;')) return undefined;
  return { style: 'copy', path, columns, syntax, bytes: Buffer.from(bytes) };
}
