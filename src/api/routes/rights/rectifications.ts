import { z } from 'zod';
import { notFound } from '../../../access/refusal.js';
import { label } from '../../../map/fields.js';
import { fieldsOf } from '../../../rights/rectify/fields.js';
import { getRectification, rectificationResult, requestRectification } from '../../../rights/rectify/rectify.js';
import { type Rectification, rectificationSchema } from '../../../rights/shapes.js';
import { checkSubject } from '../../erasures/accept.js';
import { aboutSubject } from '../../erasures/targets.js';
import { type Input, type Route, route } from '../../route.js';
import { idParams, pageOf, subjectFields, text } from '../../schemas/common.js';

const WAIT_MS = 25_000;

async function named({ api, params }: Pick<Input<{ id: string }>, 'api' | 'params'>): Promise<Rectification> {
  const found = await getRectification(api.operations, params.id);
  if (!found) throw notFound('correction');
  return found;
}

export const rectificationRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/rectifications/fields',
    name: 'listRectifiableFields',
    summary: 'List the fields that can be corrected, for each kind of subject',
    access: { scope: 'rectifications:create', about: 'nothing' },
    response: pageOf(z.object({ subject: z.string(), fields: z.array(z.string()) })),
    handle: ({ api }) =>
      api.site.use(async ({ map }) => ({
        items: Object.keys(map.subjects).map((subject) => ({ subject, fields: fieldsOf(map, subject) })),
      })),
  }),
  route({
    method: 'POST',
    path: '/v1/rectifications',
    name: 'rectify',
    summary: "Correct a person's data. It answers 202 if that takes long",
    access: { scope: 'rectifications:create', about: aboutSubject, stepUp: true },
    body: z.strictObject({
      ...subjectFields,
      set: z.record(label, text(10_000)),
      moveFiles: z.boolean().optional().describe('Move the files that are named after an old value'),
    }),
    response: rectificationSchema,
    async handle({ api, actor, body, reply }) {
      await api.site.use(async ({ map }) => checkSubject(map, body.subject, body.identifiers));
      const started = await requestRectification(api.operations, { ...body, by: actor });
      const result = await rectificationResult(api.operations, started, WAIT_MS);
      if (result.state === 'running') reply.code(202);
      return result;
    },
  }),
  route({
    method: 'GET',
    path: '/v1/rectifications/:id',
    name: 'getRectification',
    summary: 'See how far a correction is',
    params: idParams,
    access: {
      scope: 'rectifications:create',
      about: async (input) => ({ subject: (await named(input)).subject ?? '' }),
    },
    response: rectificationSchema,
    handle: named,
  }),
];
