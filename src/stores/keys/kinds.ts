import { type StoreKind, storeKind } from '../store.js';
import { keysSchema } from './config.js';

export const kinds: StoreKind[] = [
  storeKind(keysSchema, 'remote', async (config, { name }) => new (await import('./store.js')).KeysStore(name, config)),
];
