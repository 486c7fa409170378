import { z } from 'zod';
import { template } from '../../map/fields.js';
import { parseTemplate } from '../../map/template.js';

// Values reach this store a list at a time, so pairing two of them could spell the name of someone else's key.
const keyName = template('exact').refine(
  (text) => parseTemplate(text).references.length <= 1,
  "A key's name takes one value, such as customer/{customer.id}",
);

export const keysSchema = z.strictObject({
  type: z.literal('keys'),
  url: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'Give the PostgreSQL URL that the application gives efface/crypto')
    .describe('The database that efface/crypto keeps its keys in'),
  keys: z.array(keyName).min(1).describe('The names that the application encrypts under'),
});

export type KeysConfig = z.output<typeof keysSchema>;
