import type { FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import type { Target } from '../access/rights.js';
import { SCOPES, type Scope } from '../access/scopes.js';
import type { Api } from './api.js';
import type { Gate } from './gate.js';

export interface Input<Params = unknown, Query = unknown, Body = unknown> {
  params: Params;
  query: Query;
  body: Body;
  api: Api;
}

/** What a call is about, which is what conditions on the kind of subject are held against. */
export type About<Given> =
  /** No subject at all, as the map. */
  | 'nothing'
  /** All kinds at once, as the audit log. A grant that is limited to some kinds does not reach it. */
  | 'everyone'
  /** Several, and the handler leaves out or refuses each that `gate.rights` does not allow. */
  | 'each'
  | ((input: Given) => Target | Promise<Target>);

export interface ScopeRule<Given> {
  scope: Scope;
  about: About<Given>;
  /** It needs a fresh second factor. */
  stepUp?: boolean;
}

/** Any valid credential, or only a person's session. For what is about the caller themselves. */
export interface CallerRule {
  caller: 'any' | 'session';
}

/** No credential. The text says what guards it instead. */
export interface OpenRule {
  open: string;
  /** Browsers on other sites may post to it. */
  crossSite?: boolean;
}

export interface Call<Params, Query, Body> extends Input<Params, Query, Body> {
  /** The body as it came. */
  bytes: Buffer;
  request: FastifyRequest;
  reply: FastifyReply;
}

export interface GuardedCall<Params, Query, Body> extends Call<Params, Query, Body> {
  /** Has the `principal` and their `rights`, and checks a further scope. */
  gate: Gate;
  /** The name to record. It is never taken from the body. */
  actor: string;
}

interface Shape<Params, Query, Body, Response> {
  method: 'GET' | 'POST' | 'PATCH' | 'PUT' | 'DELETE';
  /** Such as `/v1/erasures/:id`. No identifier of a person goes in a path or a query. */
  path: string;
  /** The operation's id in the OpenAPI document. */
  name: string;
  summary: string;
  params?: z.ZodType<Params>;
  query?: z.ZodType<Query>;
  /** JSON. An empty body reads as `{}`. */
  body?: z.ZodType<Body>;
  /** In place of `body`: the handler reads `bytes`. */
  upload?: { types: string[]; mostBytes: number };
  /** Names and meanings, for the document. */
  headers?: Record<string, string>;
  /** 200 unless given. */
  status?: number;
  /** What the schema does not name is left out of the reply. */
  response?: z.ZodType<unknown, Response>;
  /** A media type. The handler's text, bytes or stream are then sent as they are. */
  produces?: string;
  /** With `produces`: the shape of what is sent, for the document. */
  describes?: z.ZodType;
  /** For a protocol that has an error format of its own. */
  errorBody?: (error: { status: number; code: string; detail: string }) => object;
}

export interface Route extends Shape<unknown, unknown, unknown, unknown> {
  access: ScopeRule<Input> | CallerRule | OpenRule;
  handle(call: GuardedCall<unknown, unknown, unknown>): Promise<unknown>;
}

/** One declaration gives a route its checks of input, its place in the OpenAPI document and its rule of access. */
export function route<Params, Query, Body, Response>(
  definition: Shape<Params, Query, Body, Response> & {
    access: ScopeRule<Input<Params, Query, Body>> | CallerRule;
    handle(call: GuardedCall<Params, Query, Body>): Promise<NoInfer<Response>>;
  },
): Route {
  return requireRule(definition as unknown as Route);
}

export function openRoute<Params, Query, Body, Response>(
  definition: Shape<Params, Query, Body, Response> & {
    access: OpenRule;
    handle(call: Call<Params, Query, Body>): Promise<NoInfer<Response>>;
  },
): Route {
  return requireRule(definition as unknown as Route);
}

export function requireRule(candidate: Route): Route {
  const { scope, about, caller, open }: Partial<ScopeRule<Input> & CallerRule & OpenRule> = candidate.access ?? {};
  const rules = [scope, caller, open].filter(Boolean);
  if (rules.length !== 1 || (scope && !(SCOPES.includes(scope) && about)))
    throw new TypeError(`${candidate.method} ${candidate.path} does not declare who may call it`);
  return candidate;
}
