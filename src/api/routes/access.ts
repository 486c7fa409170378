import { type Invited, welcomeLink } from '../../access/invitations.js';
import { personSchema } from '../../access/people.js';
import { Refusal } from '../../access/refusal.js';
import { reviewSchema } from '../../access/review.js';
import { ROLE_SCOPES, ROLES, SCOPE_MEANINGS, SCOPES } from '../../access/scopes.js';
import { sessionSchema } from '../../access/sessions.js';
import { tokenSchema } from '../../access/tokens.js';
import type { Api } from '../api.js';
import type { Gate } from '../gate.js';
import { type Route, route } from '../route.js';
import {
  createdTokenSchema,
  invitedSchema,
  newPersonSchema,
  newTokenSchema,
  personChangeSchema,
  rolesSchema,
} from '../schemas/access.js';
import { idParams, optionalPageQuery, pageOf } from '../schemas/common.js';

const reading = { scope: 'access:read', about: 'everyone' } as const;
const revoking = { scope: 'access:write', about: 'everyone' } as const;
/** Whoever can give rights can give them to a second account, so a stolen session alone must not be enough. */
const granting = { ...revoking, stepUp: true } as const;

function withLink({ url, settings }: Api, { secret, ...invited }: Invited) {
  return { ...invited, link: settings.passwords ? welcomeLink(url, secret) : `${url}/sign-in` };
}

/** No one lifts their own conditions, or locks the last admin out. */
async function requireOther({ access }: Api, gate: Gate, who: string): Promise<void> {
  if ((await access.people.get(who)).id !== gate.principal.personId) return;
  await gate.deny(
    new Refusal(403, 'own_account', 'You cannot change your own access. Ask another admin.'),
    'access:write',
  );
}

export const accessRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/roles',
    name: 'listRoles',
    summary: 'List the roles and the scopes',
    access: reading,
    response: rolesSchema,
    handle: async () => ({
      roles: ROLES.map((role) => ({
        role,
        scopes: [...ROLE_SCOPES[role].scopes],
        own: [...(ROLE_SCOPES[role].own ?? [])],
      })),
      scopes: SCOPES.map((scope) => ({ scope, meaning: SCOPE_MEANINGS[scope] })),
    }),
  }),
  route({
    method: 'GET',
    path: '/v1/people',
    name: 'listPeople',
    summary: 'List the people who have an account',
    access: reading,
    query: optionalPageQuery,
    response: pageOf(personSchema),
    handle: ({ api, query }) => api.access.people.list(query),
  }),
  route({
    method: 'POST',
    path: '/v1/people',
    name: 'invitePerson',
    summary: 'Invite someone. Give them the link yourself',
    access: granting,
    body: newPersonSchema,
    status: 201,
    response: invitedSchema,
    handle: async ({ api, actor, body }) => withLink(api, await api.access.invitations.invite(body, actor)),
  }),
  route({
    method: 'PATCH',
    path: '/v1/people/:id',
    name: 'changePerson',
    summary: "Change someone's rights, or disable them",
    access: granting,
    params: idParams,
    body: personChangeSchema,
    response: personSchema,
    async handle({ api, gate, actor, params, body }) {
      if (body.grants || body.disabled !== undefined) await requireOther(api, gate, params.id);
      return api.access.people.change(params.id, body, actor);
    },
  }),
  route({
    method: 'POST',
    path: '/v1/people/:id/reset',
    name: 'resetPerson',
    summary: "End someone's password, second factor, sessions and tokens, and make a new link",
    access: granting,
    params: idParams,
    response: invitedSchema,
    async handle({ api, gate, actor, params }) {
      await requireOther(api, gate, params.id);
      return withLink(api, await api.access.invitations.reset(params.id, actor));
    },
  }),
  route({
    method: 'GET',
    path: '/v1/sessions',
    name: 'listSessions',
    summary: 'List who is signed in',
    access: reading,
    query: optionalPageQuery,
    response: pageOf(sessionSchema),
    handle: ({ api, query }) => api.access.sessions.list(query),
  }),
  route({
    method: 'DELETE',
    path: '/v1/sessions/:id',
    name: 'endSession',
    summary: 'End a session at once',
    access: revoking,
    params: idParams,
    status: 204,
    handle: ({ api, actor, params }) => api.access.sessions.end(params.id, actor),
  }),
  route({
    method: 'GET',
    path: '/v1/tokens',
    name: 'listTokens',
    summary: 'List tokens',
    access: reading,
    query: optionalPageQuery,
    response: pageOf(tokenSchema),
    handle: ({ api, query }) => api.access.tokens.list(query),
  }),
  route({
    method: 'POST',
    path: '/v1/tokens',
    name: 'createToken',
    summary: 'Make a token that acts as you, with at most your rights',
    access: granting,
    body: newTokenSchema,
    status: 201,
    response: createdTokenSchema,
    async handle({ api, gate, actor, body }) {
      const { via, personId: owner } = gate.principal;
      // Otherwise a token could outlive its own expiry, or act under a second name.
      const message = 'A token cannot make a token. Use the console, or efface tokens create.';
      if (via !== 'session') await gate.deny(new Refusal(403, 'session_required', message), 'access:write');
      return api.access.tokens.create({ ...body, owner }, actor);
    },
  }),
  route({
    method: 'DELETE',
    path: '/v1/tokens/:id',
    name: 'revokeToken',
    summary: 'Revoke a token at once',
    access: revoking,
    params: idParams,
    response: tokenSchema,
    handle: ({ api, actor, params }) => api.access.tokens.revoke(params.id, actor),
  }),
  route({
    method: 'GET',
    path: '/v1/access-review',
    name: 'reviewAccess',
    summary: "List each person's and token's rights and last use",
    access: reading,
    response: reviewSchema,
    handle: ({ api }) => api.access.review(),
  }),
];
