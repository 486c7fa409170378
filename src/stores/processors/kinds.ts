import { type StoreKind, storeKind } from '../store.js';
import { emailSchema, manualSchema, openDsrSchema, webhookSchema } from './config.js';
import { httpSchema } from './http/config.js';

export const kinds: StoreKind[] = [
  storeKind(webhookSchema, 'remote', async (config, { name }) => {
    return new (await import('./webhook.js')).WebhookProcessor(name, config);
  }),
  storeKind(openDsrSchema, 'remote', async (config, { name, directory }) => {
    return new (await import('./opendsr/processor.js')).OpenDsrProcessor(name, config, directory);
  }),
  storeKind(httpSchema, 'remote', async (config, { name }) => {
    return new (await import('./http/processor.js')).HttpProcessor(name, config);
  }),
  storeKind(emailSchema, 'remote', async (config, { name }) => {
    return new (await import('./email.js')).EmailProcessor(name, config);
  }),
  storeKind(manualSchema, 'remote', async (config, { name }) => {
    return new (await import('./manual.js')).ManualProcessor(name, config);
  }),
];
