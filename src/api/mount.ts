import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Refusal } from '../access/refusal.js';
import { LapsedToken } from '../access/tokens.js';
import type { Api } from './api.js';
import { authenticate, requireCsrfToken, requireSameSite } from './authenticate.js';
import { sendError } from './errors.js';
import { attemptOf, Gate, isRead } from './gate.js';
import { checked, jsonOf, withoutBlanks } from './input.js';
import type { Limits } from './limits.js';
import { type Route, requireRule } from './route.js';

const NOTHING = z.strictObject({});
const LARGE_BYTES = 1024 * 1024;

/** The only way in which a route of the API reaches the server. */
export function mount(app: FastifyInstance, api: Api, limits: Limits, route: Route): void {
  const { method, path: url, upload } = requireRule(route);
  const gates = new WeakMap<FastifyRequest, Gate | undefined>();
  app.route({
    method,
    url,
    bodyLimit: upload?.mostBytes,
    config: { declared: true },
    // Before the body is read, so that a stranger costs little.
    async onRequest(request, reply) {
      gates.set(request, await admit(api, limits, route, request));
      if (upload && upload.mostBytes > LARGE_BYTES) limits.holdUpload(reply);
    },
    handler: (request, reply) => answer(api, route, gates.get(request), request, reply),
    errorHandler: (error, _request, reply) => void sendError(reply, error, route.errorBody),
  });
}

async function admit(api: Api, limits: Limits, { access }: Route, request: FastifyRequest): Promise<Gate | undefined> {
  if ('open' in access) {
    if (!isRead(request) && !access.crossSite) requireSameSite(api, request);
    return undefined;
  }
  const principal = await authenticate(api, request).catch(async (error) => {
    // A visitor who has not signed in yet has tried nothing.
    if (error instanceof Refusal && error.code !== 'unauthenticated') {
      const holder = error instanceof LapsedToken ? error.holder : undefined;
      await api.access.watch.denied(holder, attemptOf(request), error.code);
    }
    throw error;
  });
  await limits.countCaller(principal.credential ?? principal.id);
  const gate = new Gate(api, request, principal);
  try {
    if (principal.via === 'session' && !isRead(request)) requireCsrfToken(api, request, principal);
  } catch (error) {
    await gate.deny(error as Refusal);
  }
  if ('scope' in access) {
    await gate.require(access.scope, access.about === 'everyone' ? 'everyone' : undefined);
    if (access.stepUp) await gate.requireStepUp(access.scope);
  } else if (access.caller === 'session' && principal.via !== 'session') {
    await gate.deny(new Refusal(403, 'forbidden', 'This is for a person who has signed in, and not for a token.'));
  }
  return gate;
}

async function answer(
  api: Api,
  route: Route,
  gate: Gate | undefined,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<unknown> {
  const { access, response, produces } = route;
  const bytes = (request.body as Buffer | undefined) ?? Buffer.alloc(0);
  const input = {
    api,
    params: route.params && checked(route.params, request.params),
    // A parameter that we would ignore, such as a misspelt dryRun, must not go through as if it were heeded.
    query: route.query || !('open' in access) ? checked(route.query ?? NOTHING, withoutBlanks(request.query)) : {},
    body: route.body && checked(route.body, jsonOf(bytes, request.headers['content-type'])),
  };
  if ('scope' in access) {
    if (!gate) throw new TypeError('A guarded route was reached without its gate');
    const target = typeof access.about === 'function' ? await access.about(input) : undefined;
    if (typeof access.about === 'function') await gate.require(access.scope, target ?? 'everyone');
    await gate.record(access.scope, target);
  }
  reply.code(route.status ?? 200);
  if (produces) reply.type(produces);
  // The type of an open route's handler has neither a gate nor an actor.
  const caller = { gate: gate as Gate, actor: gate?.principal.actor as string };
  const result = await route.handle({ ...input, ...caller, bytes, request, reply });
  return reply.send(response && !produces ? response.parse(result) : result);
}
