import { BlockedError, errorLabel, PassingError } from '../../errors.js';
import { parseJson } from '../json-path.js';

/** One HTTP call to a processor. Its URL and its reply may name a person, so neither enters an error. */

export interface Call {
  method: string;
  url: string | URL;
  headers?: Record<string, string>;
  body?: string;
}

export interface Reply {
  status: number;
  ok: boolean;
  headers: Record<string, string>;
  body: Buffer;
  /** With exact numbers. Undefined when the body is not JSON. */
  json: unknown;
}

const TIMEOUT_MS = 30_000;
const MAX_REPLY_BYTES = 4 * 1024 * 1024;
const PASSING = new Set([408, 425, 429]);

/** Throws a PassingError where trying again may help, and returns every other reply. Redirects are not followed. */
export async function exchange(store: string, { url, headers, ...call }: Call): Promise<Reply> {
  let response: Response;
  let body: Buffer;
  try {
    response = await fetch(url, {
      ...call,
      headers: { 'user-agent': 'Efface', accept: 'application/json', ...headers },
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    body = await readBody(store, response);
  } catch (error) {
    if (error instanceof BlockedError) throw error;
    const cause = errorLabel((error as Error).cause ?? error);
    const message = `${store} gave no reply (${cause}). See that it is up, and that its url is right.`;
    throw new PassingError({ code: 'unreachable', store, message });
  }
  const { status, ok } = response;
  if (PASSING.has(status) || (status >= 500 && status !== 501)) {
    const problem = {
      code: status === 429 ? 'rate_limited' : 'unreachable',
      store,
      message: `${store} answered ${status}. It will be tried again.`,
    };
    throw new PassingError(problem, retryAfterMs(response.headers));
  }
  return {
    status,
    ok,
    body,
    headers: Object.fromEntries(response.headers),
    json: parseJson(new TextDecoder().decode(body)),
  };
}

async function readBody(store: string, response: Response): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) throw unreadable(store, 'is over 4 MB');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** `Retry-After` is seconds or a date. A date is held against the sender's own clock where it gives one. */
export function retryAfterMs(headers: Headers): number | undefined {
  const text = headers.get('retry-after')?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(text)) return Math.ceil(Number(text) * 1000) || undefined;
  const delay = Date.parse(text) - (Date.parse(headers.get('date') ?? '') || Date.now());
  return delay > 0 ? delay : undefined;
}

/** For a reply that trying again would not change. `what` is the call, such as `the look-up`. */
export function rejection(store: string, what: string, { status }: Reply): BlockedError {
  const blocked = (code: string, remedy: string): BlockedError =>
    new BlockedError({ code, store, message: `${store} answered ${status} to ${what}. ${remedy}` });
  if (status === 401 || status === 403) {
    return blocked('access_denied', 'Correct its credentials or their rights, then retry.');
  }
  if (status === 404) {
    return blocked(
      'not_found',
      'That may be a wrong URL or account. Look there yourself, then retry, attest or waive.',
    );
  }
  if (status === 410)
    return blocked('processor_rejected', 'It takes no more calls there. Correct its url, or waive it.');
  if (status < 400) return blocked('processor_rejected', 'Redirects are not followed: give its final url, then retry.');
  return blocked('processor_rejected', "Its own log will say why. Correct the map's entry, then retry.");
}

export function unreadable(store: string, fault: string): BlockedError {
  const message = `The reply from ${store} ${fault}. Hold the map's entry against what it really answers, then retry.`;
  return new BlockedError({ code: 'unreadable_reply', store, message });
}
