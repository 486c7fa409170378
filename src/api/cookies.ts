import type {} from '@fastify/cookie';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Api } from './api.js';

type Cookie = 'efface_session' | 'efface_sign_in';

const isSecure = ({ url }: Api): boolean => url.startsWith('https:');

/** With the prefix, a browser lets no sibling host set it. */
const nameOf = (api: Api, cookie: Cookie): string => (isSecure(api) ? `__Host-${cookie}` : cookie);

// Lax, as the return from a sign-in provider is a navigation from another site.
const optionsOf = (api: Api) => ({ httpOnly: true, sameSite: 'lax', secure: isSecure(api), path: '/' }) as const;

export function readCookie(api: Api, request: FastifyRequest, cookie: Cookie): string | undefined {
  return request.cookies[nameOf(api, cookie)];
}

export function setCookie(api: Api, reply: FastifyReply, cookie: Cookie, value: string, maxAge?: number): void {
  reply.setCookie(nameOf(api, cookie), value, { ...optionsOf(api), maxAge });
}

export function clearCookie(api: Api, reply: FastifyReply, cookie: Cookie): void {
  reply.clearCookie(nameOf(api, cookie), optionsOf(api));
}
