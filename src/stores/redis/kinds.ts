import { z } from 'zod';
import { type StoreKind, storeKind } from '../store.js';
import { keysFields } from './key-store.js';

const url = z
  .string()
  .refine(
    (text) => /^rediss?:\/\/[^/]+(\/\d*)?$/.test(text) && URL.canParse(text),
    'Write redis://host:port/database, or rediss:// for TLS. Percent-encode any / # or ? in the password',
  );

const schema = z
  .strictObject({
    type: z.literal('redis'),
    url: url.describe('Of the primary, or of any node of a cluster'),
    ...keysFields,
  })
  .refine(({ keys, members }) => keys.length + members.length > 0, 'It would erase nothing. Add keys or members')
  .refine(
    ({ keys, members, refilled = [] }) =>
      refilled.every((one) => [...keys, ...members.map(({ key }) => key)].includes(one)),
    {
      path: ['refilled'],
      error: 'Write each entry just as it stands under keys, or as the key of an entry of members',
    },
  );

export type RedisConfig = z.output<typeof schema>;

export const kinds: StoreKind[] = [
  storeKind(schema, 'keys', async (config, { name }) => new (await import('./store.js')).RedisStore(name, config)),
];
