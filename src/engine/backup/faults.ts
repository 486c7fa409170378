import { countOf } from '../../count-of.js';
import { BlockedError, PassingError } from '../../errors.js';
import type { Problem } from '../../problem.js';
import type { StoredObject } from '../../stores/objects/object-store.js';
import type { Residue } from '../sweep.js';

/** Remedies that the engine words for a live database, where a person can change the rows. */
const NEEDS_THE_MAP = new Set([
  'restricted',
  'uncovered_link',
  'dangling_link',
  'bad_replacement',
  'ambiguous_subject',
]);

/** Says which backup a problem is in. */
export function inBackup(store: string, { key, kind }: StoredObject, problem: Problem): Problem {
  const place = kind === 'current' ? key : `an old version of ${key}`;
  const remedy = NEEDS_THE_MAP.has(problem.code)
    ? ' For a backup: say what to do under olderTables, or remove the file.'
    : '';
  return {
    ...problem,
    store,
    fix: undefined,
    message: `In ${place}, which is left as it was: ${problem.message}${remedy}`,
  };
}

export function ambiguousInBackup(table: string): BlockedError {
  const message = `The subject's identifiers are held by more than one row of ${table}. Send a request with the key.`;
  return new BlockedError({ code: 'ambiguous_subject', table, message });
}

export function unsureHolder(table: string): BlockedError {
  const message = `A row of ${table} has the subject's key, and nothing shows whether it is theirs or that of another holder of the key. If keys of ${table} are never given out twice, give this store reusedKeys: never, which erases the row. To leave it, and list it in the certificate, give it reusedKeys: keep. Then retry.`;
  return new BlockedError({ code: 'unsure_holder', table, message });
}

export function residueInBackup({ table, column, count }: Residue): Problem {
  const message = `An identifier of the subject's would stay in ${countOf(count, 'row')} of ${table}.${column}. Add a link for it, or give this store sweep: report to rewrite it all the same and list what stays. Then retry.`;
  return { code: 'residue_in_backup', table, column, message };
}

export function stillInBackup(tables: string[] = []): BlockedError {
  const message = `Rows of the subject's were still in ${tables.join(', ')} after being erased. A trigger may keep them.`;
  return new BlockedError({ code: 'still_present', table: tables[0], message });
}

export function loggedApart(): BlockedError {
  const message = 'Part of it is in a -wal file beside it. Open it once with sqlite3, which joins the two, then retry.';
  return new BlockedError({ code: 'unreadable_backup', message });
}

export function changing(store: string, { key }: StoredObject): PassingError {
  const message = `${key} changed while it was being read, so the backup may still be running. It will be read again.`;
  return new PassingError({ code: 'backup_changing', store, message }, 5000);
}
