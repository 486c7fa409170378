import pLimit from 'p-limit';
import { z } from 'zod';
import { label } from '../../map/fields.js';
import { DECISIONS, type DecisionName, isClosed, STATES } from '../../workflows/messages.js';
import { decide } from '../erasures/decide.js';
import { searchErasures } from '../erasures/search.js';
import { aboutRequest } from '../erasures/targets.js';
import { tasksOf } from '../erasures/view.js';
import { errorBodyOf } from '../errors.js';
import { type Route, route } from '../route.js';
import { idParams, pageFields, pageOf } from '../schemas/common.js';
import {
  bulkDecisionSchema,
  bulkResultSchema,
  decisionSchema,
  erasureSchema,
  taskSchema,
} from '../schemas/erasures.js';

const STEP_UP: DecisionName[] = ['approve', 'expedite', 'waive'];
const AT_ONCE = 10;

const SUMMARIES: Record<DecisionName, string> = {
  cancel: 'Cancel, and undo the soft delete',
  approve: 'Approve',
  expedite: 'Skip the grace and the nightly window',
  retry: 'Go on after a block, with the current map',
  waive: 'Go on without a store, for a reason that the certificate shows',
  extend: 'Extend the deadline',
};

function single(name: DecisionName): Route {
  return route({
    method: 'POST',
    path: `/v1/erasures/:id/${name}`,
    name: `${name}Erasure`,
    summary: SUMMARIES[name],
    access: { scope: `erasures:${name}`, about: aboutRequest, stepUp: STEP_UP.includes(name) },
    params: idParams,
    body: decisionSchema,
    response: erasureSchema,
    handle: ({ api, gate, params, body }) => decide(api, gate, params.id, name, body),
  });
}

function bulk(name: DecisionName): Route {
  const scope = `erasures:${name}` as const;
  return route({
    method: 'POST',
    path: `/v1/decisions/${name}`,
    name: `${name}Erasures`,
    summary: `${SUMMARIES[name]}: several requests, with a result for each`,
    access: { scope, about: 'each', stepUp: STEP_UP.includes(name) },
    body: bulkDecisionSchema,
    response: bulkResultSchema,
    async handle({ api, gate, body: { requests, ...decision } }) {
      const decideOne = async ({ id, ifVersion }: (typeof requests)[number]) => {
        try {
          const target = await aboutRequest({ api, params: { id } });
          await gate.require(scope, target);
          await gate.record(scope, target);
          return { id, ok: true, erasure: await decide(api, gate, id, name, { ...decision, ifVersion }) };
        } catch (error) {
          return { id, ok: false, error: errorBodyOf(error) };
        }
      };
      const inTurn = pLimit(AT_ONCE);
      return { results: await Promise.all(requests.map((one) => inTurn(decideOne, one))) };
    },
  });
}

const UNDER_WAY = STATES.filter(
  (state) => !isClosed(state) && !['received', 'awaiting_approval', 'grace'].includes(state),
);

export const decisionRoutes: Route[] = [
  ...DECISIONS.map(single),
  ...DECISIONS.map(bulk),
  route({
    method: 'POST',
    path: '/v1/erasures/:id/attest',
    name: 'attestStore',
    summary: 'Say that a processor or a manual task is done. The certificate names you',
    access: { scope: 'erasures:attest', about: aboutRequest },
    params: idParams,
    body: z.strictObject({ store: label }),
    status: 204,
    handle: ({ api, actor, params, body }) => api.operations.attest(params.id, body.store, actor),
  }),
  route({
    method: 'GET',
    path: '/v1/tasks',
    name: 'listTasks',
    summary: 'List what processors and people have still to do. The limit counts requests',
    access: { scope: 'erasures:read', about: 'each' },
    query: z.strictObject(pageFields),
    response: pageOf(taskSchema),
    async handle({ api, gate, query }) {
      let { cursor } = query;
      for (;;) {
        const page = await searchErasures(api, gate, { ...query, cursor, state: UNDER_WAY });
        const items = page.items.flatMap((status) => tasksOf(api, gate.rights, status));
        if (items.length > 0 || !page.next) return { items, next: page.next };
        cursor = page.next;
      }
    },
  }),
];
