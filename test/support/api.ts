import { TOTP } from 'otpauth';
import type { Grant } from '../../src/access/grants.js';
import type { Role } from '../../src/access/scopes.js';
import type { NewToken } from '../../src/access/tokens.js';
import { type ServeOptions, startServer } from '../../src/api/server.js';
import { parseSettings } from '../../src/api/settings.js';
import { uniqueName } from '../servers/kit.js';
import type { Efface } from './efface.js';

export type TestApi = Awaited<ReturnType<typeof startApi>>;
export type Caller = ReturnType<typeof caller>;

export const PASSWORD = 'a few plain words';

/** A client that sends these headers with every call. An object goes as JSON, and anything else as it is. */
export function caller(url: string, headers: Record<string, string> = {}) {
  async function call(method: string, path: string, body?: any, more: Record<string, string> = {}) {
    const isJson = body !== undefined && typeof body !== 'string' && !(body instanceof Uint8Array);
    const response = await fetch(url + path, {
      method,
      redirect: 'manual',
      body: isJson ? JSON.stringify(body) : body,
      headers: { ...(isJson && { 'content-type': 'application/json' }), ...headers, ...more },
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const text = bytes.toString();
    const parses = text && /[/+]json/.test(response.headers.get('content-type') ?? '');
    return { status: response.status, headers: response.headers, bytes, text, body: parses ? JSON.parse(text) : {} };
  }
  return {
    headers,
    call,
    get: (path: string) => call('GET', path),
    post: (path: string, body?: any, more?: Record<string, string>) => call('POST', path, body, more),
    patch: (path: string, body: any) => call('PATCH', path, body),
    delete: (path: string) => call('DELETE', path),
  };
}

/** The code of now, or with 1 of the next half minute, which is also taken. No code works twice. */
export function totpCode(secret: string, steps = 0): string {
  return new TOTP({ secret }).generate({ timestamp: Date.now() + steps * 30_000 });
}

const grantsOf = (rights: Role | Grant[]): Grant[] => (typeof rights === 'string' ? [{ role: rights }] : rights);

/** The API and the console in front of a deployment, on a free port of loopback. Call `stop()` after. */
export async function startApi(
  efface: Pick<Efface, 'operations'>,
  { settings = {}, ...options }: Partial<Omit<ServeOptions, 'settings'>> & { settings?: object } = {},
) {
  const server = await startServer(efface.operations, { port: 0, settings: parseSettings(settings), ...options });
  const { url } = server;
  const { access } = server.api;

  return {
    url,
    access,
    api: server.api,
    anonymous: caller(url),
    stop: () => server.close(),

    /** A service's token. It needs no second factor, unless it is given an owner or `unattended: false`. */
    async token(rights: Role | Grant[], wanted: Partial<NewToken> = {}) {
      const asked = { name: uniqueName('service'), grants: grantsOf(rights), unattended: !wanted.owner, ...wanted };
      const token = await access.tokens.create(asked, 'test');
      return { ...caller(url, { authorization: `Bearer ${token.secret}` }), ...token };
    },

    /** A new person, signed in and stepped up, with a second factor. With `password`, they can sign in with PASSWORD. */
    async session(
      rights: Role | Grant[],
      { email = `${uniqueName('staff')}@staff.example`, steppedUp = true, enrolled = true, password = false } = {},
    ) {
      const invited = await access.invitations.invite({ email, grants: grantsOf(rights) }, 'test');
      if (password) await access.invitations.accept({ secret: invited.secret, password: PASSWORD });
      const person = await access.people.get(email);
      const { secret: totpSecret } = await access.secondFactor.begin(person.id);
      // As if confirmed long ago, which leaves the codes of now unspent.
      if (enrolled) await server.api.ledger.prisma.person.update({ where: { id: person.id }, data: { totpStep: 0 } });
      const cookie = await access.sessions.open(person, 'link', '127.0.0.1');
      const sessionId = (await access.sessions.principal(cookie))!.credential!;
      if (steppedUp) await access.sessions.stepUp(sessionId);
      const headers = { cookie: `efface_session=${cookie}`, 'x-csrf-token': access.sessions.csrfToken(sessionId) };
      return { ...caller(url, headers), id: person.id, email, cookie, sessionId, totpSecret };
    },
  };
}
