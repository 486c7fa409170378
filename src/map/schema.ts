import { z } from 'zod';
import { storeKinds } from '../stores/registry.js';
import type { Family, StoreKind } from '../stores/store.js';
import { duration, label, name, scalar } from './fields.js';
import { notifyFields } from './notify-schema.js';
import { mapRightsFields } from './rights-schema.js';
import type { RowsConfig } from './table-schema.js';

const timeOfDay = z.string().regex(/^([01]\d|2[0-3]):[0-5]\d$/, 'Write a time such as "01:30"');

function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}

const policySchema = z.strictObject({
  regulation: z.enum(['gdpr', 'ccpa', 'pipa', 'lgpd']).default('gdpr'),
  grace: duration.default('14d').describe('How long a request can be cancelled'),
  approval: z.enum(['none', 'required']).default('none'),
  window: z
    .strictObject({
      from: timeOfDay,
      to: timeOfDay,
      timezone: z.string().refine(isTimeZone, 'Name a time zone such as Asia/Seoul').default('UTC'),
    })
    .refine(({ from, to }) => from !== to, 'The window is empty: make from and to differ, or remove it')
    .optional()
    .describe('Erase only between these times of day'),
  sweep: z.enum(['block', 'report', 'off']).default('block'),
  recheck: z.array(duration).default([]).describe('Look again for late writes this long after the erasure'),
});

const subjectSchema = z.strictObject({
  store: label,
  table: name,
  identifiers: z.record(label, name).refine((all) => Object.keys(all).length > 0, 'Name at least one identifier'),
  protect: z.array(z.record(name, scalar)).default([]).describe('Rows that are never erased, by identifier or column'),
});

const storeSchemas = storeKinds.map((kind) => kind.schema) as [StoreKind['schema'], ...StoreKind['schema'][]];

export const mapSchema = z.strictObject({
  version: z.literal(1, 'Write version: 1, without quotes. This release reads no other'),
  policy: policySchema.prefault({}),
  subjects: z.record(label, subjectSchema),
  stores: z.record(label, z.discriminatedUnion('type', storeSchemas)),
  ...notifyFields,
  ...mapRightsFields,
});

export type Policy = z.output<typeof policySchema>;
export type SubjectConfig = z.output<typeof subjectSchema>;

export interface StoreEntry {
  name: string;
  type: string;
  family: Family;
  /** Parsed by the schema of its kind. */
  config: unknown;
}

export interface ErasureMap extends Omit<z.output<typeof mapSchema>, 'stores'> {
  stores: Record<string, StoreEntry>;
  file: string;
  /** Of the map as written, with no `${VARIABLE}` filled in. */
  digest: string;
}

export function storesOf(map: ErasureMap, family: Family): StoreEntry[] {
  return Object.values(map.stores).filter((entry) => entry.family === family);
}

export function rowsConfigOf(map: ErasureMap, store: string): RowsConfig | undefined {
  const entry = Object.hasOwn(map.stores, store) ? map.stores[store] : undefined;
  return entry?.family === 'rows' ? (entry.config as RowsConfig) : undefined;
}

export function mapJsonSchema(): unknown {
  return z.toJSONSchema(mapSchema, { io: 'input', unrepresentable: 'any' });
}
