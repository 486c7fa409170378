import type { FastifyRequest } from 'fastify';
import type { Principal } from '../access/principal.js';
import { Refusal } from '../access/refusal.js';
import { isSameSecret } from '../access/secrets.js';
import { TOKEN_PREFIX } from '../access/tokens.js';
import type { Api } from './api.js';
import { readCookie } from './cookies.js';

/** A call with an Authorization header is judged by that alone. */
export async function authenticate(api: Api, request: FastifyRequest): Promise<Principal> {
  const { tokens, jwts, sessions } = api.access;
  const { authorization } = request.headers;
  if (authorization !== undefined) {
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1] ?? '';
    const principal = await (token.startsWith(TOKEN_PREFIX) ? tokens : jwts).principal(token);
    if (principal) return principal;
    throw new Refusal(
      401,
      'token_invalid',
      'The token is not one that this server takes. Send Authorization: Bearer TOKEN.',
    );
  }
  const secret = readCookie(api, request, 'efface_session');
  const principal = secret && (await sessions.principal(secret));
  if (principal) return principal;
  throw new Refusal(
    401,
    'unauthenticated',
    'Sign in, or send Authorization: Bearer TOKEN. Make a token with efface tokens create.',
  );
}

/** A browser says where a call came from. Other clients say nothing, and carry no one's cookies. */
export function requireSameSite(api: Api, { headers }: FastifyRequest): void {
  const { origin, host, 'sec-fetch-site': site } = headers;
  const ownOrigin = origin === undefined || origin === new URL(api.url).origin || URL.parse(origin)?.host === host;
  if (site === undefined ? !ownOrigin : site !== 'same-origin')
    throw new Refusal(403, 'csrf', 'This call came from another site. Use the console itself, or a token.');
}

export function requireCsrfToken(api: Api, request: FastifyRequest, { credential = '' }: Principal): void {
  requireSameSite(api, request);
  if (!isSameSecret(String(request.headers['x-csrf-token'] ?? ''), api.access.sessions.csrfToken(credential)))
    throw new Refusal(403, 'csrf', 'X-CSRF-Token is missing or wrong. Load the page again.');
}
