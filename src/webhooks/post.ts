import { isIP, type LookupFunction } from 'node:net';
import { Agent, fetch } from 'undici';
import { retryAfterMs } from '../stores/processors/exchange.js';
import { judgeUrl, type Reach } from './address-guard.js';

export interface Message {
  url: string;
  headers: Record<string, string>;
  body: string;
}

/** A status, or else a code for why there was none. The reply's body is never read. */
export interface Posted {
  status?: number;
  fault?: string;
  retryAfterMs?: number;
}

const TIMEOUT_MS = 20_000;

export const isDelivered = ({ status = 0 }: Posted): boolean => status >= 200 && status < 300;

/** One POST to an address that the guard has just passed. A redirect is a failure, and is not followed. */
export async function post({ url, headers, body }: Message, reach: Reach): Promise<Posted> {
  const verdict = await judgeUrl(url, reach);
  if ('fault' in verdict) return verdict;
  const judged = verdict.addresses.map((address) => ({ address, family: isIP(address) }));
  const lookup: LookupFunction = (_host, { all }, done) =>
    all ? done(null, judged) : done(null, judged[0]?.address ?? '', judged[0]?.family);
  const dispatcher = new Agent({ connect: { lookup } });
  try {
    const response = await fetch(url, {
      method: 'POST',
      body,
      dispatcher,
      redirect: 'manual',
      headers: { 'user-agent': 'Efface', ...headers },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    await response.body?.cancel();
    return { status: response.status, retryAfterMs: retryAfterMs(response.headers as Headers) };
  } catch (error) {
    const { name, cause } = error as Error & { cause?: { code?: string } };
    return { fault: name === 'TimeoutError' ? 'timeout' : (/^\w{1,40}$/.exec(cause?.code ?? '')?.[0] ?? 'no_reply') };
  } finally {
    await dispatcher.destroy();
  }
}
