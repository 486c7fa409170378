import { z } from 'zod';
import { name, reference } from '../../map/fields.js';
import { type StoreKind, storeKind } from '../store.js';
import { pluginSchema } from './plugin-schema.js';
import { publicJwk } from './service-key.js';

const serviceSchema = z.strictObject({
  type: z.literal('service'),
  taskQueue: name.describe("Where the service's worker listens, in Efface's Temporal namespace"),
  publicKey: z
    .union([z.string(), z.record(z.string(), z.json())])
    .refine((key) => publicJwk(key) !== undefined, "Give the public half of the service's X25519 key, as PEM or a JWK")
    .describe('What it is sent is sealed to this key'),
  send: z.array(reference).min(1, 'Name what it needs to find the subject, such as customer.id'),
  turn: z.enum(['meanwhile', 'last']).default('meanwhile').describe('last: only once our own stores are verified'),
});

export type ServiceConfig = z.output<typeof serviceSchema>;

export const kinds: StoreKind[] = [
  storeKind(
    serviceSchema,
    'remote',
    async (config, { name }) => new (await import('./service-store.js')).ServiceStore(name, config),
  ),
  storeKind(
    pluginSchema,
    ({ family }) => family,
    async (config, context) => (await import('./load-plugin.js')).loadPlugin(config, context),
  ),
];
