import { BlockedError, UsageError } from '../errors.js';

/** Trying again would meet it again: it needs a person, or is a fault in our own code. */
export function isFinalFault(error: unknown): boolean {
  const isBug = (error instanceof TypeError || error instanceof RangeError) && !error.cause;
  return isBug || error instanceof BlockedError || error instanceof UsageError;
}
