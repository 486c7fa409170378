import { z } from 'zod';
import { duration } from '../../map/fields.js';
import { EVENT_TYPES } from '../../webhooks/event-types.js';
import { type Route, route } from '../route.js';
import { idParams, pageFields, pageOf } from '../schemas/common.js';
import {
  deliverySchema,
  eventTypeSchema,
  newWebhookSchema,
  webhookChangeSchema,
  webhookSchema,
  webhookWithSecretSchema,
} from '../schemas/webhooks.js';

const reading = { scope: 'webhooks:read', about: 'everyone' } as const;
const writing = { scope: 'webhooks:write', about: 'everyone' } as const;

export const webhookRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/webhooks/event-types',
    name: 'listEventTypes',
    summary: 'List the types of event',
    access: reading,
    response: pageOf(eventTypeSchema),
    handle: async () => ({ items: Object.entries(EVENT_TYPES).map(([type, meaning]) => ({ type, meaning })) }),
  }),
  route({
    method: 'GET',
    path: '/v1/webhooks',
    name: 'listWebhooks',
    summary: 'List webhooks',
    access: reading,
    response: pageOf(webhookSchema),
    handle: async ({ api }) => ({ items: await api.webhooks.list() }),
  }),
  route({
    method: 'POST',
    path: '/v1/webhooks',
    name: 'createWebhook',
    summary: 'Subscribe a URL to events',
    access: writing,
    body: newWebhookSchema,
    status: 201,
    response: webhookWithSecretSchema,
    handle: ({ api, actor, body }) => api.webhooks.create(body, actor),
  }),
  route({
    method: 'GET',
    path: '/v1/webhooks/:id',
    name: 'getWebhook',
    summary: 'Read one webhook',
    access: reading,
    params: idParams,
    response: webhookSchema,
    handle: ({ api, params }) => api.webhooks.get(params.id),
  }),
  route({
    method: 'PATCH',
    path: '/v1/webhooks/:id',
    name: 'changeWebhook',
    summary: 'Change a webhook, or switch it off',
    access: writing,
    params: idParams,
    body: webhookChangeSchema,
    response: webhookSchema,
    handle: ({ api, actor, params, body }) => api.webhooks.change(params.id, body, actor),
  }),
  route({
    method: 'DELETE',
    path: '/v1/webhooks/:id',
    name: 'deleteWebhook',
    summary: 'Delete a webhook and its deliveries',
    access: writing,
    params: idParams,
    status: 204,
    handle: ({ api, actor, params }) => api.webhooks.delete(params.id, actor),
  }),
  route({
    method: 'POST',
    path: '/v1/webhooks/:id/rotate-secret',
    name: 'rotateWebhookSecret',
    summary: 'Make a new secret. For a while, deliveries are signed with the old one too',
    access: writing,
    params: idParams,
    body: z.strictObject({ overlap: duration.default('24h').describe('0 drops the old secret at once') }),
    response: webhookWithSecretSchema,
    handle: ({ api, actor, params, body }) => api.webhooks.rotateSecret(params.id, body.overlap, actor),
  }),
  route({
    method: 'POST',
    path: '/v1/webhooks/:id/test',
    name: 'testWebhook',
    summary: 'Send a test event',
    access: writing,
    params: idParams,
    status: 202,
    response: deliverySchema,
    handle: ({ api, params }) => api.webhooks.deliveries.test(params.id),
  }),
  route({
    method: 'GET',
    path: '/v1/webhooks/:id/deliveries',
    name: 'listDeliveries',
    summary: "List a webhook's deliveries, newest first",
    access: reading,
    params: idParams,
    query: z.strictObject({ state: deliverySchema.shape.state.optional(), ...pageFields }),
    response: pageOf(deliverySchema),
    handle: async ({ api, params, query }) =>
      api.webhooks.deliveries.list((await api.webhooks.get(params.id)).id, query),
  }),
  route({
    method: 'POST',
    path: '/v1/webhooks/:id/deliveries/:delivery/retry',
    name: 'retryDelivery',
    summary: 'Try a delivery again now',
    access: writing,
    params: idParams.extend({ delivery: idParams.shape.id }),
    status: 202,
    response: deliverySchema,
    handle: ({ api, params }) => api.webhooks.deliveries.retry(params.id, params.delivery),
  }),
];
