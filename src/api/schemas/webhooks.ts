import { z } from 'zod';
import { EVENT_PATTERNS } from '../../webhooks/event-types.js';
import { ifVersion, text } from './common.js';

const fields = {
  url: text(2000).min(1, 'Give the URL'),
  events: z.array(z.enum(EVENT_PATTERNS)).min(1, 'Choose an event').max(EVENT_PATTERNS.length),
  description: text(200).optional(),
};

export const newWebhookSchema = z.strictObject(fields);
export const webhookChangeSchema = z.strictObject({ ...fields, enabled: z.boolean(), ifVersion }).partial();

export const webhookSchema = z
  .object({
    id: z.string(),
    url: z.string(),
    description: z.string(),
    events: z.array(z.string()),
    enabled: z.boolean(),
    previousSecretUntil: z.string().optional(),
    createdBy: z.string(),
    createdAt: z.string(),
    version: z.number(),
  })
  .meta({ id: 'Webhook' });
export type Webhook = z.output<typeof webhookSchema>;

export const webhookWithSecretSchema = webhookSchema.extend({ secret: z.string().describe('Shown this once') });
export type WebhookWithSecret = z.output<typeof webhookWithSecretSchema>;

export const deliverySchema = z
  .object({
    id: z.string(),
    webhook: z.string(),
    type: z.string(),
    state: z.enum(['pending', 'delivered', 'failed']),
    payload: z.unknown(),
    attempts: z.array(z.object({ at: z.string(), status: z.number().optional(), fault: z.string().optional() })),
    createdAt: z.string(),
  })
  .meta({ id: 'Delivery' });
export type Delivery = z.output<typeof deliverySchema>;

export const eventTypeSchema = z.object({ type: z.string(), meaning: z.string() });
