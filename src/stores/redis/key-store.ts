import { z } from 'zod';
import { template, throttle } from '../../map/fields.js';
import { parseTemplate, templateFault } from '../../map/template.js';
import type { Store } from '../store.js';

// A collection is often everyone's, so its key need name no one.
const collection = z
  .string()
  .min(1)
  .superRefine((text, context) => {
    const message = parseTemplate(text).references.length > 0 ? templateFault(text, 'pattern') : undefined;
    if (message) context.addIssue({ code: 'custom', message });
  });

/** What every keys store has in the map, beside its own settings. */
export const keysFields = {
  keys: z.array(template('pattern')).default([]).describe('Keys, or patterns such as cart:{customer.id}:*'),
  members: z
    .array(z.strictObject({ key: collection, value: template('exact') }))
    .default([])
    .describe('Members of shared sets, sorted sets, hashes and lists'),
  refilled: z
    .array(z.string())
    .optional()
    .describe('Those of the keys above that the application fills again from the database. A correction drops them'),
  throttle: throttle.optional(),
};
export type KeysConfig = z.output<z.ZodObject<typeof keysFields>>;

/** Keys need not be text, so they travel as strings of one character for each byte. */
export type Bytes = string;
export const bytesOf = (text: string): Bytes => Buffer.from(text).toString('latin1');
export const bufferOf = (bytes: Bytes): Buffer => Buffer.from(bytes, 'latin1');

/** A whole key, or one member of the collection under it. */
export interface Item {
  key: Bytes;
  member?: Bytes;
  /** A pattern found the key, so it is no fault if it is not a collection. */
  guessed?: boolean;
}

export interface KeyStore extends Store {
  readonly config: KeysConfig;
  /** One pass over every key that starts with `prefix`. It may give other keys too, and a key twice. */
  scan(prefix: Bytes): AsyncIterable<Bytes[]>;
  /** Those of the items that are there now. */
  present(items: Item[]): Promise<Item[]>;
  /** An item that is already gone is no fault. */
  remove(items: Item[]): Promise<void>;
  /** Gives a key or a member another name, and keeps its value. It does nothing if that would overwrite another. */
  rename?(item: Item, to: Bytes): Promise<void>;
  /** Waits for the store's own copies, and gives notes for the certificate. Throws a PassingError if one is behind. */
  settle(): Promise<string[]>;
}
