import { Readable } from 'node:stream';
import { z } from 'zod';
import { notFound, Refusal } from '../../../access/refusal.js';
import {
  discardExport,
  downloadToken,
  exportIdIn,
  getExport,
  listExports,
  readExport,
  requestExport,
  requireReady,
} from '../../../rights/export/exports.js';
import { type Export, exportSchema } from '../../../rights/shapes.js';
import { checkSubject } from '../../erasures/accept.js';
import { aboutSubject } from '../../erasures/targets.js';
import { type Input, openRoute, type Route, route } from '../../route.js';
import { idParams, pageFields, pageOf, subjectFields } from '../../schemas/common.js';

async function named({ api, params }: Pick<Input<{ id: string }>, 'api' | 'params'>): Promise<Export> {
  const found = await getExport(api.ledger, params.id);
  if (!found) throw notFound('export');
  return found;
}

const about = async (input: Pick<Input<{ id: string }>, 'api' | 'params'>) => ({
  subject: (await named(input)).subject,
});

export const exportRoutes: Route[] = [
  route({
    method: 'POST',
    path: '/v1/exports',
    name: 'requestExport',
    summary: "Start building a copy of a person's data",
    access: { scope: 'exports:create', about: aboutSubject },
    body: z.strictObject(subjectFields),
    status: 202,
    response: exportSchema,
    async handle({ api, actor, body }) {
      await api.site.use(async ({ map }) => checkSubject(map, body.subject, body.identifiers));
      return requestExport(api.operations, { ...body, by: actor });
    },
  }),
  route({
    method: 'GET',
    path: '/v1/exports',
    name: 'listExports',
    summary: 'List exports, newest first',
    access: { scope: 'exports:read', about: 'each' },
    query: z.strictObject(pageFields),
    response: pageOf(exportSchema),
    async handle({ api, gate, query }) {
      const { items, next } = await listExports(api.ledger, query);
      return { items: items.filter(({ subject }) => gate.rights.allows('exports:read', { subject })), next };
    },
  }),
  route({
    method: 'GET',
    path: '/v1/exports/:id',
    name: 'getExport',
    summary: 'See how far an export is',
    params: idParams,
    access: { scope: 'exports:read', about },
    response: exportSchema,
    handle: named,
  }),
  route({
    method: 'POST',
    path: '/v1/exports/:id/link',
    name: 'getExportLink',
    summary: 'Get the link that downloads an export, until it expires',
    params: idParams,
    access: { scope: 'exports:read', about, stepUp: true },
    response: z.object({ url: z.string(), expiresAt: z.string() }),
    async handle({ api, gate, actor, params }) {
      const found = await named({ api, params });
      requireReady(found);
      await api.ledger.audit.append({ event: 'export_link_given', actor, detail: { export: found.id } });
      await api.access.watch.revealed(gate.principal);
      return { url: `${api.url}/v1/downloads/${downloadToken(api.ledger, found.id)}`, expiresAt: found.expiresAt };
    },
  }),
  route({
    method: 'DELETE',
    path: '/v1/exports/:id',
    name: 'deleteExport',
    summary: 'Destroy an export before it expires',
    params: idParams,
    access: { scope: 'exports:create', about },
    response: exportSchema,
    async handle({ api, params }) {
      await discardExport(api.ledger, params.id, 'deleted');
      return named({ api, params });
    },
  }),
  openRoute({
    method: 'GET',
    path: '/v1/downloads/:token',
    name: 'downloadExport',
    summary: "Download a copy of a person's data",
    params: z.object({ token: z.string().max(200) }),
    access: { open: 'The token in the link, which cannot be guessed and which expires' },
    produces: 'application/zip',
    async handle({ api: { ledger }, params, reply }) {
      const id = exportIdIn(ledger, params.token);
      const found = id && (await getExport(ledger, id));
      if (!found) throw notFound('export');
      if (found.state !== 'ready') throw new Refusal(410, 'expired', 'This link no longer works. Ask for a new copy.');
      await ledger.audit.append({ event: 'export_downloaded', detail: { export: found.id } });
      reply.headers({
        'content-disposition': 'attachment; filename="your-data.zip"',
        'content-length': found.bytes,
        'cache-control': 'no-store',
      });
      return Readable.from(readExport(ledger, found), { objectMode: false });
    },
  }),
];
