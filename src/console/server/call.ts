import type { ErrorBody } from '../../api/schemas/common.js';

export type Method = 'GET' | 'POST' | 'PATCH' | 'PUT' | 'DELETE';
export type Query = Record<string, string | string[] | number | boolean | undefined>;

/** A "no", with words for the person. Its status is 0 when the server gave no answer. */
export class Refused extends Error {
  readonly status: number;
  readonly code: string;
  readonly errors: NonNullable<ErrorBody['errors']>;
  readonly current: unknown;

  constructor({ status = 400, code = 'invalid', detail, errors = [], current }: Partial<ErrorBody>) {
    super(detail ?? `The server answered with an error (${status}). Try again in a moment.`);
    this.status = status;
    this.code = code;
    this.errors = errors;
    this.current = current;
  }

  static field(field: string, message: string): Refused {
    return new Refused({ detail: message, errors: [{ field, message }] });
  }
}

/** Set by the session, so that no page need think of them. */
export const credentials: { csrfToken?: string; stepUp?: () => Promise<void>; onSignedOut?: () => void } = {};

const NEEDS_CODE = ['step_up_required', 'second_factor_missing'];

/** Escapes each value, so that an id cannot change the path. */
export function path(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

export function withQuery(address: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) =>
    [value ?? ''].flat().flatMap((each) => (each === '' ? [] : [[name, String(each)]])),
  );
  return given.length > 0 ? `${address}?${new URLSearchParams(given)}` : address;
}

/** A Blob goes as it is, and any other body as JSON. Where a second factor is wanted, it asks for one and tries again. */
export async function send(
  method: Method,
  address: string,
  body?: unknown,
  headers: Record<string, string> = {},
): Promise<Response> {
  const attempt = async (): Promise<Response | Refused> => {
    const response = await fetch(address, {
      method,
      body: body instanceof Blob ? body : JSON.stringify(body),
      headers: {
        ...(body !== undefined && {
          'content-type': body instanceof Blob ? 'application/octet-stream' : 'application/json',
        }),
        ...(method !== 'GET' && credentials.csrfToken && { 'x-csrf-token': credentials.csrfToken }),
        ...headers,
      },
    }).catch(() => undefined);
    if (!response) return new Refused({ status: 0, detail: 'The server cannot be reached. Check your connection.' });
    return response.ok
      ? response
      : new Refused({ ...(await response.json().catch(() => ({}))), status: response.status });
  };
  let result = await attempt();
  if (result instanceof Refused && NEEDS_CODE.includes(result.code) && credentials.stepUp) {
    await credentials.stepUp();
    result = await attempt();
  }
  if (!(result instanceof Refused)) return result;
  if (result.status === 401 && result.code !== 'wrong_password') credentials.onSignedOut?.();
  throw result;
}

export async function call<Result = void>(...given: Parameters<typeof send>): Promise<Result> {
  const text = await (await send(...given)).text();
  return text ? JSON.parse(text) : (undefined as Result);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : 'Something went wrong. Try again.';
}
