import { decodeJwt } from 'jose';
import { z } from 'zod';
import { Refusal } from '../../access/refusal.js';
import { readPage } from '../../ledger/page.js';
import { aboutRequest } from '../erasures/targets.js';
import { openRoute, type Route, route } from '../route.js';
import { idParams, pageFields, pageOf, text } from '../schemas/common.js';
import {
  auditEntrySchema,
  auditVerificationSchema,
  certificateSchema,
  jwksSchema,
  revisionSchema,
} from '../schemas/evidence.js';

export const evidenceRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/erasures/:id/certificates',
    name: 'listCertificates',
    summary: "List a certificate's revisions, oldest first",
    access: { scope: 'certificates:read', about: aboutRequest },
    params: idParams,
    response: pageOf(revisionSchema),
    handle: async ({ api, params }) => ({ items: await api.ledger.certificates.revisions(params.id) }),
  }),
  route({
    method: 'GET',
    path: '/v1/erasures/:id/certificate',
    name: 'getCertificate',
    summary: 'Read a certificate: the latest revision, unless one is named',
    access: { scope: 'certificates:read', about: aboutRequest },
    params: idParams,
    query: z.strictObject({ revision: z.coerce.number().int().min(1).max(1_000_000).optional() }),
    response: certificateSchema,
    async handle({ api, params, query }) {
      const jws = await api.ledger.certificates.get(params.id, query.revision);
      if (!jws) throw new Refusal(404, 'no_certificate', 'There is no such certificate. One is issued on completion.');
      return { jws, payload: decodeJwt(jws) };
    },
  }),
  route({
    method: 'GET',
    path: '/v1/audit',
    name: 'listAudit',
    summary: 'Read the audit log, newest first',
    access: { scope: 'audit:read', about: 'everyone' },
    query: z.strictObject({ request: text(300).optional(), event: text(100).optional(), ...pageFields }),
    response: pageOf(auditEntrySchema),
    handle: ({ api, query: { request, event, ...page } }) =>
      readPage(
        page,
        (from, take) =>
          api.ledger.prisma.auditEntry.findMany({
            where: { request, event, sequence: { lt: from } },
            orderBy: { sequence: 'desc' },
            take,
          }),
        (row) => row.sequence,
        ({ sequence, at, event, request, actor, detail, hash }) => ({
          sequence: Number(sequence),
          at: at.toISOString(),
          event,
          hash,
          request: request ?? undefined,
          actor: actor ?? undefined,
          detail: detail ? JSON.parse(detail) : undefined,
        }),
      ),
  }),
  route({
    method: 'POST',
    path: '/v1/audit/verify',
    name: 'verifyAudit',
    summary: "Check the audit log's hash chain and its signed head",
    access: { scope: 'audit:read', about: 'everyone' },
    body: z.strictObject({
      anchors: z.array(z.string()).max(100).optional().describe('Certificates or heads kept elsewhere'),
    }),
    response: auditVerificationSchema,
    handle: ({ api, body }) => api.ledger.audit.verify(body),
  }),
  route({
    method: 'GET',
    path: '/v1/audit/head',
    name: 'getAuditHead',
    summary: "Read the audit log's signed head, to keep elsewhere as an anchor",
    access: { scope: 'audit:read', about: 'everyone' },
    response: z.object({ sequence: z.number(), hash: z.string(), jws: z.string() }),
    handle: ({ api }) => api.ledger.audit.head(),
  }),
  openRoute({
    method: 'GET',
    path: '/.well-known/jwks.json',
    name: 'getPublicKeys',
    summary: 'The keys that verify certificates',
    access: { open: 'The keys are public.' },
    response: jwksSchema,
    async handle({ api, reply }) {
      reply.headers({ 'cache-control': 'public, max-age=300', 'access-control-allow-origin': '*' });
      return { keys: api.ledger.keys.publicKeys().keys.map((key) => ({ ...key })) };
    },
  }),
];
