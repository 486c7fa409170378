import { z } from 'zod';
import { rowsFields } from '../../map/table-schema.js';
import { loadOptional } from '../../optional-dependency.js';
import { type StoreKind, storeKind } from '../store.js';

const mongodbUrl = z
  .string()
  .regex(/^mongodb(\+srv)?:\/\/[^/]+\/[^/?]+(\?.*)?$/, 'Write mongodb://host:port/database, with the database');

const mongodb = z.strictObject({
  type: z.literal('mongodb'),
  url: mongodbUrl,
  replicas: z.array(mongodbUrl).default([]).describe('Secondaries to wait for and read back, one host each'),
  ...rowsFields,
});

const search = <Type extends string>(type: Type) =>
  z.strictObject({
    type: z.literal(type),
    url: z.url({ protocol: /^https?$/, error: 'Write https://user:password@host:port' }),
    apiKey: z
      .string()
      .regex(/^[\w+/=-]+$/, 'Give the key in its encoded (base64) form')
      .optional(),
    ...rowsFields,
  });

export type MongodbConfig = z.output<typeof mongodb>;
export type SearchConfig = z.output<ReturnType<typeof search<string>>>;

export const kinds: StoreKind[] = [
  storeKind(mongodb, 'rows', async (config, { name }) => {
    const { MongodbBackend } = await loadOptional('mongodb@6', () => import('./mongodb/backend.js'));
    const { DocumentStore } = await import('./document-store.js');
    return new DocumentStore(name, config, new MongodbBackend(name, config));
  }),
  ...['opensearch', 'elasticsearch'].map((type) =>
    storeKind(search(type), 'rows', async (config, { name }) => {
      const { SearchBackend } = await import('./search/backend.js');
      const { DocumentStore } = await import('./document-store.js');
      return new DocumentStore(name, config, new SearchBackend(name, config));
    }),
  ),
];
