import { z } from 'zod';
import { notFound } from '../../../access/refusal.js';
import { label } from '../../../map/fields.js';
import { getRun, listRuns, rulesOf, startRun } from '../../../rights/retention/runs.js';
import { retentionRuleSchema, retentionRunSchema } from '../../../rights/shapes.js';
import { type Route, route } from '../../route.js';
import { idParams, pageFields, pageOf } from '../../schemas/common.js';

const access = { scope: 'retention:read', about: 'everyone' } as const;

export const retentionRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/retention/rules',
    name: 'listRetentionRules',
    summary: "List the map's retention rules",
    access,
    response: pageOf(retentionRuleSchema),
    handle: ({ api }) => api.site.use(async ({ map }) => ({ items: rulesOf(map) })),
  }),
  route({
    method: 'POST',
    path: '/v1/retention/runs',
    name: 'runRetention',
    summary: 'Run a rule now, or only count what it would take',
    access: { scope: 'retention:write', about: 'everyone', stepUp: true },
    body: z.strictObject({
      rule: label,
      dryRun: z.boolean().optional(),
      allow: z.int().positive().optional().describe('Confirms a run that takes a large share: up to this many rows'),
    }),
    status: 202,
    response: retentionRunSchema,
    handle: ({ api, actor, body }) => startRun(api.operations, { ...body, by: actor }),
  }),
  route({
    method: 'GET',
    path: '/v1/retention/runs',
    name: 'listRetentionRuns',
    summary: 'List runs, newest first',
    access,
    query: z.strictObject(pageFields),
    response: pageOf(retentionRunSchema),
    handle: ({ api, query }) => listRuns(api.ledger, query),
  }),
  route({
    method: 'GET',
    path: '/v1/retention/runs/:id',
    name: 'getRetentionRun',
    summary: 'See how far a run is',
    access,
    params: idParams,
    response: retentionRunSchema,
    async handle({ api, params }) {
      const run = await getRun(api.ledger, params.id);
      if (!run) throw notFound('run');
      return run;
    },
  }),
  route({
    method: 'GET',
    path: '/v1/retention/runs/:id/report',
    name: 'getRetentionReport',
    summary: 'Get the signed report of a run that has ended',
    access,
    params: idParams,
    produces: 'application/jose',
    async handle({ api, params: { id } }) {
      const report = (await api.ledger.prisma.retentionRun.findUnique({ where: { id } }))?.report;
      if (!report) throw notFound('ended run');
      return report;
    },
  }),
];
