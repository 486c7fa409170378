import { z } from 'zod';
import { badField, Refusal } from '../../access/refusal.js';
import { identifiersOf } from '../../activities/dossier.js';
import { planOfRequest } from '../../operations/plan-of-request.js';
import { withoutIdentifiers } from '../../operations/redact.js';
import { accept, checkSubject, checkTerms } from '../erasures/accept.js';
import { withRecord } from '../erasures/decide.js';
import { asMarked } from '../erasures/identifiers.js';
import { searchErasures } from '../erasures/search.js';
import { aboutRequest, aboutSubject } from '../erasures/targets.js';
import { erasureView } from '../erasures/view.js';
import { type Route, route } from '../route.js';
import { idParams, pageFields, pageOf, subjectFields } from '../schemas/common.js';
import {
  acceptedSchema,
  erasureQuery,
  erasureSchema,
  identifiersSchema,
  newErasureSchema,
  planSchema,
  revealSchema,
} from '../schemas/erasures.js';
import { auditEntrySchema } from '../schemas/evidence.js';

function idempotencyKey(header: string | string[] | undefined): string | undefined {
  const key = header?.toString().replace(/^"(.*)"$/, '$1');
  if (key === undefined || (key.trim() !== '' && key.length <= 255)) return key;
  throw badField('Idempotency-Key', 'Give a key of 1 to 255 characters, or leave the header out.');
}

export const erasureRoutes: Route[] = [
  route({
    method: 'POST',
    path: '/v1/erasures',
    name: 'requestErasure',
    summary: 'Request an erasure',
    access: { scope: 'erasures:create', about: aboutSubject },
    headers: { 'Idempotency-Key': 'The same key from the same caller gives the same request, for ever' },
    body: newErasureSchema,
    status: 202,
    response: acceptedSchema,
    async handle({ api, gate, body, request, reply }) {
      const key = idempotencyKey(request.headers['idempotency-key']);
      await checkTerms(api, gate, body);
      const accepted = await accept(api, gate, body, key);
      reply.header('location', `/v1/erasures/${accepted.id}`);
      return accepted;
    },
  }),
  route({
    method: 'POST',
    path: '/v1/plans',
    name: 'planErasure',
    summary: 'See what an erasure would do',
    access: { scope: 'erasures:plan', about: aboutSubject },
    body: z.strictObject(subjectFields),
    response: planSchema,
    async handle({ api, body: { subject, identifiers } }) {
      await api.site.use(async ({ map }) => checkSubject(map, subject, identifiers));
      return api.operations.plan(subject, identifiers);
    },
  }),
  route({
    method: 'GET',
    path: '/v1/erasures',
    name: 'listErasures',
    summary: 'List requests, newest first',
    access: { scope: 'erasures:read', about: 'each' },
    query: erasureQuery,
    response: pageOf(erasureSchema),
    async handle({ api, gate, query }) {
      const { items, next } = await searchErasures(api, gate, query);
      return { items: items.map((status) => erasureView(api, gate, status)), next };
    },
  }),
  route({
    method: 'GET',
    path: '/v1/erasures/:id',
    name: 'getErasure',
    summary: 'Read one request',
    access: { scope: 'erasures:read', about: aboutRequest },
    params: idParams,
    response: erasureSchema,
    handle: async ({ api, gate, params }) =>
      erasureView(api, gate, await withRecord(api, await api.operations.status(params.id))),
  }),
  route({
    method: 'GET',
    path: '/v1/erasures/:id/plan',
    name: 'getPlan',
    summary: 'See what a request would erase, before it begins. It also needs erasures:read',
    access: { scope: 'erasures:plan', about: aboutRequest },
    params: idParams,
    response: planSchema,
    async handle({ api, gate, params }) {
      await gate.require('erasures:read', await aboutRequest({ api, params }));
      return planOfRequest(api.operations, params.id);
    },
  }),
  route({
    method: 'GET',
    path: '/v1/erasures/:id/timeline',
    name: 'getTimeline',
    summary: "Read a request's entries in the audit log, oldest first",
    access: { scope: 'erasures:read', about: aboutRequest },
    params: idParams,
    query: z.strictObject(pageFields),
    response: pageOf(auditEntrySchema),
    handle: ({ api, params, query }) => api.ledger.audit.list({ ...query, request: params.id }),
  }),
  route({
    method: 'GET',
    path: '/v1/erasures/:id/identifiers',
    name: 'getMaskedIdentifiers',
    summary: "Read an open request's identifiers, masked",
    access: { scope: 'erasures:read', about: aboutRequest },
    params: idParams,
    response: identifiersSchema,
    async handle({ api, params }) {
      const all = Object.entries(await identifiersOf(api.ledger, params.id));
      return { identifiers: await asMarked(api, params.id, all) };
    },
  }),
  route({
    method: 'POST',
    path: '/v1/erasures/:id/reveal',
    name: 'revealIdentifiers',
    summary: "Reveal an open request's identifiers, for a reason",
    access: { scope: 'erasures:reveal', about: aboutRequest, stepUp: true },
    params: idParams,
    body: revealSchema,
    response: identifiersSchema,
    async handle({ api, gate, actor, params: { id }, body }) {
      const identifiers = await identifiersOf(api.ledger, id);
      if (Object.keys(identifiers).length === 0)
        throw new Refusal(410, 'forgotten', 'Efface has no identifiers for this request: it has ended, or not begun.');
      const shown = Object.entries(identifiers).filter(([name]) => name === (body.name ?? name));
      if (shown.length === 0) throw badField('name', `Use one of: ${Object.keys(identifiers).join(', ')}.`);
      const reason = withoutIdentifiers(body.reason, { identifiers });
      const detail = { reason, names: shown.map(([name]) => name) };
      await api.ledger.audit.append({ event: 'revealed', request: id, actor, detail });
      await api.access.watch.revealed(gate.principal);
      return { identifiers: await asMarked(api, id, shown, true) };
    },
  }),
];
