import { BlockedError, PassingError } from '../../errors.js';

/** A driver's error, without its text. */
export interface Fault {
  kind:
    | 'unreachable'
    | 'lock_timeout'
    | 'statement_timeout'
    | 'conflict'
    | 'read_only'
    | 'credentials'
    | 'no_database'
    | 'certificate'
    | 'needs_tls'
    | 'rights'
    | 'foreign_key'
    | 'duplicate'
    | 'bad_value'
    | 'unknown_name'
    | 'refused';
  /** The engine's own code, such as 23505. */
  code: string;
  /** Names that the driver gives apart from its message. */
  column?: string;
  constraint?: string;
}

/** What was being done. */
export interface Doing {
  action: 'read' | 'update' | 'delete' | 'refresh' | 'scrub';
  table?: string;
}

/** Node's own errors of sockets, names and TLS. */
export function networkFault(code: string): Fault | undefined {
  if (/CERT|^ERR_(TLS|SSL)|^UNABLE_TO_|^HANDSHAKE_/.test(code)) return { kind: 'certificate', code };
  return /^E(AI_)?[A-Z]+$/.test(code) ? { kind: 'unreachable', code } : undefined;
}

export function stillReferenced(store: string, table: string | undefined, referrer: string): BlockedError {
  const message = `Nothing was deleted from ${table}, because ${referrer} still points at those rows. Add a link that decides it to the map, then retry.`;
  return new BlockedError({ code: 'still_referenced', store, table, message });
}

/** The error that leaves the store: a code and object names, never the server's words. */
export function errorFor(fault: Fault, store: string, { action, table }: Doing): BlockedError | PassingError {
  const code = /^\w{1,40}$/.test(fault.code) ? fault.code : 'unknown';
  const where = table ? `${table} in ${store}` : store;
  const rule = fault.constraint ? `the constraint ${fault.constraint}` : 'a constraint';
  const problem = (name: string, cause: string, remedy: string) => ({
    code: name,
    store,
    ...(table && { table }),
    ...(fault.column && { column: fault.column }),
    message: `${cause} (${code}). ${remedy}`,
  });
  const passing = (...parts: Parameters<typeof problem>): PassingError => new PassingError(problem(...parts));
  const blocked = (...parts: Parameters<typeof problem>): BlockedError => new BlockedError(problem(...parts));

  switch (fault.kind) {
    case 'unreachable':
      return passing('store_unreachable', `${store} is not available`, 'Check that it is up, and its url.');
    case 'lock_timeout':
    case 'conflict':
      return passing('lock_timeout', `Another transaction is using ${where}`, 'This passes when it ends.');
    case 'statement_timeout': {
      const remedy = 'If this lasts, index the link columns or raise statementTimeout.';
      return passing('statement_timeout', `A statement on ${where} ran out of time`, remedy);
    }
    case 'read_only':
      return passing('store_read_only', `${store} takes no writes`, 'Unless it is failing over, use its primary.');
    case 'credentials':
      return blocked('bad_credentials', `${store} refused the user or password`, 'Correct its url.');
    case 'no_database':
      return blocked('store_missing', `The database of ${store} is not there, or is not one`, 'Correct its url.');
    case 'certificate':
      return blocked('bad_tls', `TLS with ${store} failed`, "Check the server's certificate and the url's settings.");
    case 'needs_tls':
      return blocked('bad_tls', `${store} takes a password only over TLS`, 'Add ?ssl-mode=required to its url.');
    case 'rights': {
      const cause = `Missing rights or row-level security do not let us ${action} ${where}`;
      return blocked('hidden_rows', cause, "Grant them to the url's user, then retry.");
    }
    case 'foreign_key':
      if (action === 'delete') return stillReferenced(store, table, fault.constraint ?? 'a foreign key');
      if (action !== 'update') break;
      return blocked('dangling_link', `A change to ${where} breaks ${rule}`, 'Add the placeholder row or correct set.');
    case 'duplicate':
    case 'bad_value':
      if (action !== 'update') break;
      return blocked('bad_replacement', `A new value in ${where} breaks its type or ${rule}`, 'Correct the map.');
  }
  const remedy = "A trigger or a rule may be the cause, and the database's log has its words. Mend it, then retry.";
  return blocked('store_refused', `The database refused to ${action} ${where}`, remedy);
}
