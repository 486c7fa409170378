import { z } from 'zod';
import { toPerson } from '../../access/people.js';
import { Refusal } from '../../access/refusal.js';
import type { Api } from '../api.js';
import { clearCookie } from '../cookies.js';
import type { Gate } from '../gate.js';
import { type Route, route } from '../route.js';
import { type Caller, callerSchema, codeSchema, enrolmentSchema, passwordChangeSchema } from '../schemas/access.js';

/** So that a session left open on a desk cannot be given a stranger's authenticator. */
const ENROL_WITHIN_MS = 15 * 60_000;

const access = { caller: 'session' } as const;

export async function callerOf({ access }: Api, { principal, rights }: Gate): Promise<Caller> {
  const { actor, via, personId, credential = '', expiresAt, steppedUpUntil } = principal;
  return {
    actor,
    via,
    scopes: rights.scopes(),
    expiresAt: expiresAt.toISOString(),
    person: personId ? toPerson(await access.people.get(personId)) : undefined,
    steppedUpUntil: steppedUpUntil && steppedUpUntil > new Date() ? steppedUpUntil.toISOString() : undefined,
    csrfToken: via === 'session' ? access.sessions.csrfToken(credential) : undefined,
  };
}

function denyingWith(gate: Gate): (error: unknown) => Promise<never> {
  return (error) => (error instanceof Refusal && error.code !== 'invalid' ? gate.deny(error) : Promise.reject(error));
}

async function stepUp(api: Api, gate: Gate, code: string, confirming: boolean): Promise<Caller> {
  const { personId = '', credential = '' } = gate.principal;
  await api.access.secondFactor.spend(personId, code, { confirming }).catch(denyingWith(gate));
  const steppedUpUntil = await api.access.sessions.stepUp(credential);
  return { ...(await callerOf(api, gate)), steppedUpUntil: steppedUpUntil.toISOString() };
}

export const sessionRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/session',
    name: 'getCaller',
    summary: 'See who you are, and what you may do',
    access: { caller: 'any' },
    response: callerSchema,
    handle: ({ api, gate }) => callerOf(api, gate),
  }),
  route({
    method: 'DELETE',
    path: '/v1/session',
    name: 'signOut',
    summary: 'Sign out',
    access,
    status: 204,
    async handle({ api, gate, actor, reply }) {
      await api.access.sessions.end(gate.principal.credential ?? '', actor);
      clearCookie(api, reply, 'efface_session');
    },
  }),
  route({
    method: 'POST',
    path: '/v1/session/step-up',
    name: 'stepUp',
    summary: 'Give a code, which makes the second factor fresh for a few minutes',
    access,
    body: codeSchema,
    response: callerSchema,
    handle: ({ api, gate, body }) => stepUp(api, gate, body.code, false),
  }),
  route({
    method: 'POST',
    path: '/v1/session/second-factor',
    name: 'beginSecondFactor',
    summary: 'Get a secret for an authenticator',
    access,
    body: z.strictObject({}),
    response: enrolmentSchema,
    async handle({ api, gate }) {
      const { personId = '', issuedAt = new Date(0) } = gate.principal;
      if (Date.now() - issuedAt.getTime() > ENROL_WITHIN_MS)
        await gate.deny(new Refusal(403, 'sign_in_again', 'Sign in again, then set up the second factor.'));
      return api.access.secondFactor.begin(personId);
    },
  }),
  route({
    method: 'POST',
    path: '/v1/session/second-factor/confirm',
    name: 'confirmSecondFactor',
    summary: 'Confirm the authenticator with its first code, which also steps up',
    access,
    body: codeSchema,
    response: callerSchema,
    handle: ({ api, gate, body }) => stepUp(api, gate, body.code, true),
  }),
  route({
    method: 'POST',
    path: '/v1/session/password',
    name: 'changePassword',
    summary: 'Change your password, and end your other sessions',
    access,
    body: passwordChangeSchema,
    status: 204,
    handle: ({ api, gate, body }) =>
      api.access.localAccounts
        .changePassword(gate.principal.personId ?? '', body.current, body.password, gate.principal.credential)
        .catch(denyingWith(gate)),
  }),
];
