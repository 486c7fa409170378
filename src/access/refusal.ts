import { UsageError } from '../errors.js';

export interface FieldError {
  /** A path such as `identifiers.email`. */
  field: string;
  message: string;
}

export interface RefusalDetails {
  errors?: FieldError[];
  /** The thing as it is now, for a caller who acted on an older version. */
  current?: unknown;
  retryAfterSeconds?: number;
}

/** A "no" with its HTTP status and a stable code. The message gives the remedy, and never repeats what was sent. */
export class Refusal extends UsageError {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly details: RefusalDetails = {},
  ) {
    super(message);
  }
}

export function notFound(thing: string): Refusal {
  return new Refusal(404, 'not_found', `There is no ${thing} with that id.`);
}

export function badField(field: string, message: string, code = 'invalid'): Refusal {
  return new Refusal(400, code, message, { errors: [{ field, message }] });
}

export function outdated(thing: string, current: unknown): Refusal {
  return new Refusal(409, 'outdated', `The ${thing} has changed since you read it. Look at it again.`, { current });
}

export function tooMany(what: string, waitMs: number): Refusal {
  const retryAfterSeconds = Math.max(1, Math.ceil(waitMs / 1000));
  return new Refusal(429, 'too_many', `Too many ${what}. Try again in ${retryAfterSeconds} s.`, { retryAfterSeconds });
}
