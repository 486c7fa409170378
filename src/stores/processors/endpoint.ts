import { isObject, scalarText } from '../json-path.js';
import type { AuthConfig } from './endpoint-config.js';
import { type Call, exchange, type Reply, rejection, unreadable } from './exchange.js';

const EXPIRY_MARGIN_MS = 60_000;

/** A processor's base URL and our credentials for it. */
export class Endpoint {
  private granted?: { token: string; expires: number };

  constructor(
    private readonly store: string,
    readonly url: string,
    private readonly auth: AuthConfig,
  ) {}

  /** `path` is already escaped. A query in the base URL is kept. */
  at(path: string): URL {
    const url = new URL(this.url);
    url.pathname = url.pathname.replace(/\/$/, '') + path;
    return url;
  }

  async call(call: Call): Promise<Reply> {
    const headers = new Headers({ ...call.headers, ...(await this.authorization()) });
    for (const [name, value] of Object.entries(this.auth.headers)) headers.set(name, value);
    const reply = await exchange(this.store, { ...call, headers: Object.fromEntries(headers) });
    if (reply.status === 401) this.granted = undefined;
    return reply;
  }

  private async authorization(): Promise<Record<string, string>> {
    const { token, basic, oauth } = this.auth;
    if (basic)
      return { authorization: `Basic ${Buffer.from(`${basic.username}:${basic.password}`).toString('base64')}` };
    if (oauth) return { authorization: `Bearer ${await this.grant(oauth)}` };
    return token ? { authorization: `Bearer ${token}` } : {};
  }

  private async grant({
    clientId,
    clientSecret,
    url,
    audience,
    scope,
  }: NonNullable<AuthConfig['oauth']>): Promise<string> {
    if (this.granted && this.granted.expires > Date.now()) return this.granted.token;
    const form = { grant_type: 'client_credentials', client_id: clientId, client_secret: clientSecret };
    const reply = await exchange(this.store, {
      method: 'POST',
      url: url ?? this.at('/oauth/token'),
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body: new URLSearchParams({ ...form, ...(audience && { audience }), ...(scope && { scope }) }).toString(),
    });
    if (!reply.ok) throw rejection(this.store, 'signing in', reply);
    const { access_token: token, expires_in: seconds } = isObject(reply.json) ? reply.json : {};
    if (typeof token !== 'string' || !/^[\x21-\x7e]+$/.test(token)) throw unreadable(this.store, 'has no access_token');
    this.granted = { token, expires: Date.now() + Number(scalarText(seconds) ?? 0) * 1000 - EXPIRY_MARGIN_MS };
    return token;
  }
}
