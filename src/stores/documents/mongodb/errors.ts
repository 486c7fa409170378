import { MongoBulkWriteError, MongoParseError, MongoServerError } from 'mongodb';
import { BlockedError, errorLabel, PassingError } from '../../../errors.js';

const UNAUTHORIZED = 13;
const AUTHENTICATION_FAILED = 18;
const BROKEN_RULES: Record<number, string> = {
  66: 'changes _id',
  121: "fails the collection's validator",
  11000: 'breaks a unique index',
};
// BadValue, FailedToParse, TypeMismatch, IllegalOperation, PathNotViable, ConflictingUpdateOperators, ShardKeyNotFound,
// InvalidOptions, CommandNotSupportedOnView: asking again would change nothing.
const LASTING = new Set([2, 9, 14, 20, 28, 40, 61, 72, 166]);

export function classify(store: string, table: string | undefined, error: unknown): BlockedError | PassingError {
  if (error instanceof BlockedError || error instanceof PassingError) return error;
  const blocked = (code: string, message: string): BlockedError => new BlockedError({ code, store, table, message });
  if (error instanceof MongoParseError)
    return blocked(
      'bad_url',
      `The url of ${store} is not a MongoDB connection string. Correct it, and percent-encode the password.`,
    );
  const code = error instanceof MongoServerError || error instanceof MongoBulkWriteError ? Number(error.code) : 0;
  if (code === AUTHENTICATION_FAILED)
    return blocked(
      'bad_credentials',
      `${store} refused the user or the password. Correct its url, and check authSource.`,
    );
  if (code === UNAUTHORIZED)
    return blocked(
      'hidden_rows',
      `This connection lacks a right on ${table ?? store}. Give its user the readWrite role on the database.`,
    );
  if (BROKEN_RULES[code])
    return blocked('bad_replacement', `A replacement in ${table} ${BROKEN_RULES[code]}. Choose another.`);
  if (LASTING.has(code))
    return blocked(
      'store_refused',
      `${store} refused a command on ${table ?? 'its database'} (error ${code}). Check that it is an ordinary collection, and that the map's fields fit it.`,
    );
  const message = `${store} did not answer (${errorLabel(error)}). Check that it is up and that its url is right.`;
  return new PassingError({ code: 'store_unreachable', store, table, message });
}
