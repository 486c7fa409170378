import { z } from 'zod';
import { ERRAND_SECONDS, type Oidc } from '../../access/oidc.js';
import type { PersonRow } from '../../access/people.js';
import { Refusal } from '../../access/refusal.js';
import type { Api } from '../api.js';
import { clearCookie, readCookie, setCookie } from '../cookies.js';
import { errorBodyOf } from '../errors.js';
import { attemptOf, Gate } from '../gate.js';
import { type Call, openRoute, type Route } from '../route.js';
import {
  acceptanceSchema,
  type Caller,
  callerSchema,
  linkSchema,
  signInOptionsSchema,
  signInSchema,
  welcomeSchema,
} from '../schemas/access.js';
import { callerOf } from './session.js';

type AnyCall = Call<unknown, unknown, unknown>;

const OIDC_PATH = '/v1/sign-in/oidc';
const RETURN_PATH = `${OIDC_PATH}/callback`;

async function signIn(
  { api, request, reply }: AnyCall,
  person: PersonRow,
  method: 'password' | 'oidc' | 'link',
): Promise<Caller> {
  const secret = await api.access.sessions.open(person, method, request.ip);
  const principal = await api.access.sessions.principal(secret);
  if (!principal) throw new Refusal(401, 'unauthenticated', 'This account has just been disabled.');
  await api.access.watch.acted(principal);
  setCookie(api, reply, 'efface_session', secret);
  return callerOf(api, new Gate(api, request, principal));
}

/** What was typed is recorded only if it is someone's email: people type passwords into the wrong field. */
function recordingDenial({ api, request }: AnyCall, email?: string): (error: unknown) => Promise<never> {
  return async (error) => {
    if (!(error instanceof Refusal) || error.code === 'invalid') throw error;
    const person = email ? await api.access.people.find(email) : undefined;
    await api.access.watch.denied(person && { id: person.id, actor: person.email }, attemptOf(request), error.code);
    throw error;
  };
}

function requirePasswords({ settings }: Api): void {
  if (!settings.passwords)
    throw new Refusal(403, 'no_passwords', 'Passwords are switched off here. Use single sign-on.');
}

function oidcOf({ access }: Api): Oidc {
  if (access.oidc) return access.oidc;
  throw new Refusal(404, 'no_oidc', 'Single sign-on is not set up. Add oidc to the settings.');
}

/** These steps are a browser's navigations, so a fault leads back to the console's page. */
async function redirect({ reply }: AnyCall, destination: () => Promise<string>): Promise<void> {
  reply.header('location', await destination().catch((error) => `/sign-in?error=${errorBodyOf(error).code}`));
}

export const signInRoutes: Route[] = [
  openRoute({
    method: 'GET',
    path: '/v1/sign-in',
    name: 'getSignInOptions',
    summary: 'See the ways to sign in',
    access: { open: 'It comes before signing in.' },
    response: signInOptionsSchema,
    handle: async ({ api: { settings, ledger } }) => ({
      passwords: settings.passwords,
      oidc: settings.oidc && { name: settings.oidc.name, url: OIDC_PATH },
      awaitsFirstAdmin: (await ledger.prisma.person.count()) === 0,
    }),
  }),
  openRoute({
    method: 'POST',
    path: '/v1/sign-in',
    name: 'signIn',
    summary: 'Sign in with a password',
    access: { open: 'The password guards it, with limits on attempts.' },
    body: signInSchema,
    response: callerSchema,
    async handle(call) {
      const { api, body, request } = call;
      requirePasswords(api);
      const checking = api.access.localAccounts.check(body.email, body.password, request.ip);
      return signIn(call, await checking.catch(recordingDenial(call, body.email)), 'password');
    },
  }),
  openRoute({
    method: 'GET',
    path: OIDC_PATH,
    name: 'beginOidc',
    summary: 'Go to the sign-in provider',
    // Only a path of our own, so that the link cannot lead on to another site.
    query: z.object({
      next: z
        .string()
        .max(500)
        .regex(/^\/\w[\w./?=&%,-]*$/)
        .catch('/'),
    }),
    access: { open: 'It comes before signing in.' },
    status: 303,
    handle: (call) =>
      redirect(call, async () => {
        const { url, errand } = await oidcOf(call.api).begin(call.api.url + RETURN_PATH, call.query.next);
        setCookie(call.api, call.reply, 'efface_sign_in', errand, ERRAND_SECONDS);
        return url;
      }),
  }),
  openRoute({
    method: 'GET',
    path: RETURN_PATH,
    name: 'finishOidc',
    summary: 'Return from the sign-in provider',
    access: { open: "The provider's code guards it, with state, a nonce and PKCE." },
    status: 303,
    handle: (call) =>
      redirect(call, async () => {
        const { api, request, reply } = call;
        const returnedTo = new URL(api.url + RETURN_PATH + new URL(request.url, api.url).search);
        clearCookie(api, reply, 'efface_sign_in');
        const finishing = oidcOf(api).finish(returnedTo, readCookie(api, request, 'efface_sign_in'));
        const { person, next } = await finishing.catch(recordingDenial(call));
        await signIn(call, person, 'oidc');
        return next;
      }),
  }),
  openRoute({
    method: 'POST',
    path: '/v1/invitations/read',
    name: 'readInvitation',
    summary: 'See whom a one-time link is for',
    access: { open: "The link's secret guards it." },
    body: linkSchema,
    response: welcomeSchema,
    async handle(call) {
      const person = await call.api.access.invitations.read(call.body.secret).catch(recordingDenial(call));
      return { firstAdmin: !person, email: person?.email, name: person?.name };
    },
  }),
  openRoute({
    method: 'POST',
    path: '/v1/invitations/accept',
    name: 'acceptInvitation',
    summary: 'Set a password with a one-time link, and sign in',
    access: { open: "The link's secret guards it." },
    body: acceptanceSchema,
    response: callerSchema,
    async handle(call) {
      requirePasswords(call.api);
      return signIn(call, await call.api.access.invitations.accept(call.body).catch(recordingDenial(call)), 'link');
    },
  }),
];
