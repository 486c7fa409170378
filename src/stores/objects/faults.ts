import { BlockedError, errorLabel, PassingError, problemsOf } from '../../errors.js';
import type { Problem } from '../../problem.js';

/** What a cloud SDK's error says, without its text, which may quote a key. */
export interface Reply {
  status?: number;
  code: string;
}

/** AWS, Google and Azure each keep the status and the code in places of their own. */
export function replyOf(error: unknown): Reply {
  const fields = (error ?? {}) as {
    $metadata?: { httpStatusCode?: number };
    errors?: { reason?: string }[];
    statusCode?: unknown;
    status?: unknown;
    code?: unknown;
    name?: unknown;
  };
  const status = [fields.$metadata?.httpStatusCode, fields.statusCode, fields.status, fields.code].find(
    (value): value is number => typeof value === 'number',
  );
  // Google's library tells this by its text alone.
  if (error instanceof Error && error.message.startsWith('Could not load the default credentials')) {
    return { code: 'CredentialUnavailable' };
  }
  const code = [fields.errors?.[0]?.reason, fields.code, fields.name].find(
    (value): value is string => typeof value === 'string' && /^[A-Za-z][\w.]{0,60}$/.test(value),
  );
  return { status, code: code ?? errorLabel(error) };
}

const THROTTLED = /SlowDown|Throttl|TooManyRequests|RequestLimitExceeded|ServerBusy|rateLimitExceeded/i;
const PASSING =
  /InternalError|ServiceUnavailable|RequestTimeout|OperationAborted|ConditionalRequestConflict|ExpiredToken/;
const NO_CREDENTIALS = /CredentialsProviderError|CredentialUnavailable|AuthenticationError|AuthenticationRequired/;
const DENIED = /AccessDenied|Unauthorized|AuthFailure|InvalidAccessKeyId|SignatureDoesNotMatch/;

export function isThrottled({ status, code }: Reply): boolean {
  return status === 429 || THROTTLED.test(code);
}

export function isPassing(reply: Reply): boolean {
  const { status = 0, code } = reply;
  return isThrottled(reply) || PASSING.test(code) || status === 408 || (status >= 500 && status !== 501);
}

/** `action` completes "refused to …", and `right` names the permission that it takes. */
export function faultOf(store: string, reply: Reply, action: string, right: string): BlockedError | PassingError {
  const { status, code } = reply;
  const said = status ? `${status} ${code}` : code;
  if (isThrottled(reply)) {
    const message = `${store} asks us to slow down (${said}). If this goes on, lower the store's throttle.`;
    return new PassingError({ code: 'store_throttled', store, message });
  }
  if (NO_CREDENTIALS.test(code)) {
    const message = `There are no credentials for ${store} (${code}). Give the worker some, and retry.`;
    return new BlockedError({ code: 'no_credentials', store, message });
  }
  if (isPassing(reply) || status === undefined) {
    const message = `${store} could not be reached to ${action} (${said}). Check that it is up, and its address in the map.`;
    return new PassingError({ code: 'store_unavailable', store, message });
  }
  if (status === 401 || status === 403 || DENIED.test(code)) {
    const message = `${store} refused to ${action} (${said}). Check the credentials, grant ${right}, and retry.`;
    return new BlockedError({ code: 'access_denied', store, message });
  }
  const message =
    status === 404
      ? `${store} was not found when asked to ${action} (${said}). Correct its name or address in the map, and retry.`
      : `${store} refused to ${action} (${said}). Check its settings in the map, and retry.`;
  return new BlockedError({ code: status === 404 ? 'store_not_found' : 'store_refused', store, message });
}

export function translate(store: string, error: unknown, action: string, right: string): Error {
  if (error instanceof BlockedError || error instanceof PassingError) return error;
  return faultOf(store, replyOf(error), action, right);
}

/** Makes handlers for a `catch`, which throw an SDK's error again in our own words. */
export function failureIn(store: string): (action: string, right: string) => (error: unknown) => never {
  return (action, right) => (error) => {
    throw translate(store, error, action, right);
  };
}

export function objectChanged(store: string): PassingError {
  const message = `An object in ${store} changed while it was being replaced, so it was left as it is.`;
  return new PassingError({ code: 'object_changed', store, message });
}

export function noLifecycleRule(store: string, rule: string): BlockedError {
  const message = `${store} has method: tag, but no lifecycle rule would delete what is tagged. Add ${rule}.`;
  return new BlockedError({ code: 'no_lifecycle_rule', store, message });
}

/** Runs a store's trials. The first is of the connection, so when it fails the rest would only repeat it. */
export async function problemsFrom(
  first: () => Promise<unknown>,
  ...others: (() => Promise<unknown>)[]
): Promise<Problem[]> {
  const attempt = (trial: () => Promise<unknown>): Promise<Problem[]> => trial().then(() => [], problemsOf);
  const problems = await attempt(first);
  return problems.length > 0 ? problems : (await Promise.all(others.map(attempt))).flat();
}
