import { z } from 'zod';
import { name } from '../../map/fields.js';
import { rowsFields } from '../../map/table-schema.js';
import { erasureFields } from '../objects/kinds.js';
import { keysFields } from '../redis/key-store.js';
import { remoteFields } from '../remote.js';

const FAMILY_FIELDS = { rows: rowsFields, objects: erasureFields, keys: keysFields, remote: remoteFields };

const ownFields = {
  type: z.literal('plugin'),
  module: name.describe("A file, relative to the map's folder, or an installed package"),
  family: z.enum(['rows', 'objects', 'keys', 'remote']),
  options: z.record(z.string(), z.json()).default({}).describe("The plug-in's own settings"),
};

// One name can mean different things in two families, so here they are only let through.
const anyFamilyFields = Object.fromEntries(
  Object.values(FAMILY_FIELDS).flatMap((fields) => Object.keys(fields).map((key) => [key, z.unknown().optional()])),
);

/** The engine reads a store's tables, keys and the like from its config, so a plug-in's has those of its family. */
export const pluginSchema = z.strictObject({ ...anyFamilyFields, ...ownFields }).check((context) => {
  const schema = z.strictObject({ ...ownFields, ...FAMILY_FIELDS[context.value.family] });
  const parsed = schema.safeParse(context.value, { reportInput: true });
  if (parsed.success) Object.assign(context.value, parsed.data);
  else context.issues.push(...(parsed.error.issues as z.core.$ZodRawIssue[]));
});

export type PluginConfig = z.output<typeof pluginSchema>;
