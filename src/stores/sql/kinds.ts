import { type StoreKind, storeKind } from '../store.js';
import { SQL_TYPES, sqlSchema } from './config.js';

export const kinds: StoreKind[] = SQL_TYPES.map((type) =>
  storeKind(sqlSchema(type), 'rows', async (config, context) => (await import('./open.js')).openSql(config, context)),
);
