import type { Filter, Match, Row } from '../../stores/rows.js';
import type { Chunk } from '../selection.js';
import { distinct, keyText } from './identity.js';
import { picker } from './link-values.js';

/** Whether the match is on values that the chunk's rows carry just as they were matched. */
export function isPlain(match: Match, chunk: Pick<Chunk, 'columns'>): boolean {
  return !match.path && !match.email && !match.elements && match.columns.every((name) => chunk.columns.includes(name));
}

/** A guard cut down to what these rows hold. */
export function narrowed(guard: Filter, columns: string[], rows: Row[]): Filter {
  return guard.map((match) => {
    if (match.values.length === 1 || !isPlain(match, { columns })) return match;
    return { ...match, values: distinct(rows.map(picker(columns, match.columns))) };
  });
}

export function byKey({ columns, keyLength, keyless }: Chunk, rows: Row[]): Filter {
  if (keyLength === 0) return [];
  const values = rows.map((row) => row.slice(0, keyLength));
  const key = columns.slice(0, keyLength);
  return [keyless ? { columns: key, values: distinct(values), whole: true } : { columns: key, values }];
}

/** These rows of the chunk, so long as they are still the subject's. */
export function guarded(chunk: Chunk, rows: Row[] = chunk.rows): Filter {
  const guard = rows === chunk.rows || chunk.pruned ? chunk.guard : narrowed(chunk.guard, chunk.columns, rows);
  return chunk.keyless === 'by-guard' ? guard : [...byKey(chunk, rows), ...guard];
}

export function without(chunk: Chunk, keys: Set<string>): Chunk {
  return { ...chunk, rows: chunk.rows.filter((row) => !keys.has(keyText(row, chunk.keyLength))) };
}
