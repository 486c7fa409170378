import { z } from 'zod';
import { duration, label, name } from '../../map/fields.js';
import { tableSchema } from '../../map/table-schema.js';
import { objectLocation } from '../objects/kinds.js';
import { type StoreKind, storeKind } from '../store.js';

const backupSchema = z
  .strictObject({
    type: z.literal('backup'),
    of: label.describe('The store that these are backups of'),
    in: objectLocation,
    match: name
      .refine(
        (text) => !/^\/|[{}]|(^|\/)\.\.?\//.test(text),
        'Write a name within the folder or bucket, with * and ? only',
      )
      .describe('Which files, such as shop-*.sql.gz. * stays within a folder, and ** crosses folders'),
    method: z.enum(['rewrite', 'expire']),
    keptFor: duration.optional().describe('expire: how long after it was made a backup is gone'),
    takes: duration.default('0').describe('expire: the longest that making a backup takes'),
    gather: duration.default('5s').describe('rewrite: how long a pass waits for other requests to join it'),
    scratch: name.optional().describe('rewrite: a folder with room for twice an unpacked dump'),
    database: name
      .optional()
      .describe("rewrite: which database, in a dump of several. By default the one in the store's url"),
    schema: name.optional().describe("rewrite: PostgreSQL's default schema, if it is not public"),
    sweep: z.enum(['block', 'report', 'off']).optional().describe("rewrite: in place of the policy's"),
    reusedKeys: z
      .enum(['ask', 'never', 'keep'])
      .default('ask')
      .describe(
        "rewrite: for a row with the subject's key that may be another holder's: block, erase it (keys are never reused), or keep it",
      ),
    olderTables: z.record(name, tableSchema).default({}).describe('rewrite: tables that only older backups have'),
  })
  .superRefine(({ method, keptFor }, context) => {
    if ((method === 'expire') === (keptFor !== undefined)) return;
    const message = keptFor
      ? 'keptFor goes with method: expire. Remove one of the two.'
      : 'Say how long backups are kept: add keptFor, such as 35d.';
    context.addIssue({ code: 'custom', path: [keptFor ? 'keptFor' : 'method'], message });
  });

export type BackupConfig = z.output<typeof backupSchema>;

export const kinds: StoreKind[] = [
  storeKind(backupSchema, 'backup', async (config, context) =>
    (await import('./backup-store.js')).BackupStore.open(config, context),
  ),
];
