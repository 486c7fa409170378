import { ErrorReply } from 'redis';
import { BlockedError, errorLabel, PassingError } from '../../errors.js';

/** The first word of a refusal, such as NOPERM. The rest may quote a key. */
export function replyCode(error: unknown): string | undefined {
  return error instanceof ErrorReply ? (/^[A-Z]+/.exec(error.message)?.[0] ?? 'ERR') : undefined;
}

export function classify(store: string, error: unknown): BlockedError | PassingError {
  if (error instanceof BlockedError || error instanceof PassingError) return error;
  const code = replyCode(error);
  const blocked = (problem: string, message: string): BlockedError =>
    new BlockedError({ code: problem, store, message });
  switch (code) {
    case 'NOAUTH':
    case 'WRONGPASS':
      return blocked('bad_credentials', `${store} refused the user or the password. Correct its url.`);
    case 'NOPERM':
      return blocked(
        'missing_rights',
        `${store} refused a command or a key (NOPERM). Give its user +@read +@write +@connection on the mapped keys, and on a cluster +cluster|slots +cluster|nodes.`,
      );
    case 'ERR':
      // A full server says ERR too, and that passes.
      if (error instanceof Error && error.message.includes('max number of clients')) break;
      return blocked(
        'store_refused',
        `${store} refused a command. Check the password and the database number in its url, and that SCAN and UNLINK are not disabled.`,
      );
    case 'READONLY':
      return new PassingError({
        code: 'read_only',
        store,
        message: `${store} is a replica. Unless a failover is under way, point its url at the primary.`,
      });
  }
  const message = `${store} did not answer (${code ?? errorLabel(error)}). Check that it is up and that its url is right.`;
  return new PassingError({ code: 'store_unreachable', store, message });
}
