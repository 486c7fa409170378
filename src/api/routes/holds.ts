import { z } from 'zod';
import { notFound } from '../../access/refusal.js';
import { checkSubject } from '../erasures/accept.js';
import { aboutSubject } from '../erasures/targets.js';
import { type Route, route } from '../route.js';
import { idParams, optionalPageQuery, pageOf, reason, subjectFields } from '../schemas/common.js';
import { holdSchema } from '../schemas/erasures.js';

export const holdRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/holds',
    name: 'listHolds',
    summary: 'List the legal holds in force',
    access: { scope: 'holds:read', about: 'each' },
    query: optionalPageQuery.extend({ released: z.stringbool().optional().describe('Also those that were released') }),
    response: pageOf(holdSchema),
    handle: ({ api, gate, query }) =>
      api.ledger.holds.page(query, (subject) => gate.rights.allows('holds:read', { subject })),
  }),
  route({
    method: 'POST',
    path: '/v1/holds',
    name: 'placeHold',
    summary: 'Keep every request from erasing a subject',
    access: { scope: 'holds:write', about: aboutSubject },
    body: z.strictObject({ ...subjectFields, reason }),
    status: 201,
    response: holdSchema,
    async handle({ api, actor, body: { subject, identifiers, reason } }) {
      await api.site.use(async ({ map }) => checkSubject(map, subject, identifiers));
      return api.operations.hold(subject, identifiers, { by: actor, reason });
    },
  }),
  route({
    method: 'POST',
    path: '/v1/holds/search',
    name: 'findHolds',
    summary: 'Find the holds on one subject',
    access: { scope: 'holds:write', about: aboutSubject },
    body: z.strictObject(subjectFields),
    response: pageOf(holdSchema),
    async handle({ api, body: { subject, identifiers } }) {
      await api.site.use(async ({ map }) => checkSubject(map, subject, identifiers));
      return { items: await api.operations.holdsOn(subject, identifiers) };
    },
  }),
  route({
    method: 'POST',
    path: '/v1/holds/:id/release',
    name: 'releaseHold',
    summary: 'Release a hold',
    params: idParams,
    access: {
      scope: 'holds:write',
      async about({ api, params: { id } }) {
        const hold = await api.ledger.prisma.hold.findUnique({ where: { id }, select: { subject: true } });
        if (!hold) throw notFound('hold');
        return hold;
      },
    },
    response: holdSchema,
    handle: ({ api, actor, params }) => api.operations.release(params.id, actor),
  }),
];
