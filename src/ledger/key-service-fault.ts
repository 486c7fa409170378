import { BlockedError, errorLabel, PassingError } from '../errors.js';

/** A key service that is down or busy is tried again. One that refuses needs a person. */
export function keyServiceFault(
  masterKeyId: string,
  error: unknown,
  { refused, remedy }: { refused: boolean; remedy: string },
): BlockedError | PassingError {
  const cause = errorLabel(error);
  return refused
    ? new BlockedError({
        code: 'master_key_refused',
        message: `The master key ${masterKeyId} cannot be used (${cause}). ${remedy}`,
      })
    : new PassingError({
        code: 'master_key_unavailable',
        message: `The service that holds the master key ${masterKeyId} is not available (${cause}).`,
      });
}
