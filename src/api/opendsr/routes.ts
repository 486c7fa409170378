import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import {
  cancellationSchema,
  discoverySchema,
  OPENDSR_VERSION,
  receiptSchema,
  requestSchema,
  statusSchema,
  subjectRequestIdSchema,
} from '../../stores/processors/opendsr/protocol.js';
import type { Api } from '../api.js';
import { openRoute, type Route, route } from '../route.js';
import { ControllerDesk, signerOf } from './processor.js';

const CERTIFICATE_PATH = '/v2/certificate.pem';

const shared = {
  access: { scope: 'opendsr:submit', about: ({ api }: { api: Api }) => ({ subject: signerOf(api).settings.subject }) },
  errorBody: ({ status, code, detail: message }: { status: number; code: string; detail: string }) => ({
    error: { code: status, message, errors: [{ domain: 'efface', reason: code, message }] },
  }),
} as const;

const params = z.object({ id: subjectRequestIdSchema });

/** The signature is over these very bytes, so they are sent as they are. */
function signed(api: Api, reply: FastifyReply, message: object): string {
  const { body, headers } = signerOf(api).signed(message);
  reply.headers(headers);
  return body;
}

function requestRoutes(path: string, prefix: string): Route[] {
  const produces = 'application/json';
  return [
    route({
      ...shared,
      produces,
      method: 'POST',
      path,
      status: 201,
      body: requestSchema,
      describes: receiptSchema,
      name: `${prefix}Submit`,
      summary: 'OpenDSR: submit an erasure',
      handle: async ({ api, gate, body, bytes, reply }) =>
        signed(api, reply, await new ControllerDesk(api, gate).submit(body, bytes)),
    }),
    route({
      ...shared,
      produces,
      method: 'GET',
      path: `${path}/:id`,
      params,
      describes: statusSchema,
      name: `${prefix}Status`,
      summary: "OpenDSR: read a request's status",
      handle: async ({ api, gate, params, reply }) =>
        signed(api, reply, await new ControllerDesk(api, gate).status(params.id)),
    }),
    route({
      ...shared,
      produces,
      method: 'DELETE',
      path: `${path}/:id`,
      status: 202,
      params,
      describes: cancellationSchema,
      name: `${prefix}Cancel`,
      summary: 'OpenDSR: cancel a pending request',
      handle: async ({ api, gate, params, reply }) =>
        signed(api, reply, await new ControllerDesk(api, gate).cancel(params.id)),
    }),
  ];
}

export const openDsrRoutes: Route[] = [
  route({
    ...shared,
    method: 'GET',
    path: '/v2/discovery',
    name: 'openDsrDiscovery',
    summary: 'OpenDSR: what this processor takes',
    response: discoverySchema,
    handle: async ({ api }) => ({
      api_version: OPENDSR_VERSION,
      supported_identities: Object.keys(signerOf(api).settings.identities).map((type) => ({
        identity_type: type,
        identity_format: 'raw',
      })),
      supported_subject_request_types: ['erasure'],
      processor_certificate: api.url + CERTIFICATE_PATH,
    }),
  }),
  openRoute({
    method: 'GET',
    path: CERTIFICATE_PATH,
    name: 'openDsrCertificate',
    summary: 'OpenDSR: the certificate that verifies our signatures',
    access: { open: 'It is a public key.' },
    produces: 'application/x-pem-file',
    errorBody: shared.errorBody,
    handle: async ({ api }) => signerOf(api).certificate,
  }),
  ...requestRoutes('/v2/requests', 'openDsr'),
  ...requestRoutes('/v2/opengdpr_requests', 'openGdpr'),
];
