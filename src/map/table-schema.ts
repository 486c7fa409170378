import { z } from 'zod';
import { duration, jsonPath, label, name, names, scalar, throttle } from './fields.js';
import { tableRightsFields } from './rights-schema.js';

const replacement = z.union(
  [
    z.null(),
    z.enum(['now', 'random', 'email']),
    z.strictObject({ value: z.json() }),
    z.strictObject({ remove: z.array(jsonPath).min(1) }),
  ],
  { error: 'Use null, now, random, email, { value: X } or { remove: [JSONPath] }' },
);
const replacements = z.record(name, replacement);

const linkFields = {
  column: names.describe('The column that points; a list for a composite key'),
  table: name.optional().describe('The table that it points at'),
  store: label.optional().describe("That table's store, if it is another"),
  key: names.optional().describe('The column that it points at, if not the primary key'),
  identifier: z.string().optional().describe("A subject's identifier that it holds, such as customer.email"),
  where: z.record(name, scalar.nullable()).optional().describe('Only rows with these values'),
  path: jsonPath.optional().describe('Where in a JSON column'),
  match: z.enum(['exact', 'email']).optional(),
};
const link = z.strictObject(linkFields);
const mention = z.strictObject({ ...linkFields, set: replacements.optional() });

const fileLink = z.strictObject({
  column: name,
  store: label,
  path: jsonPath.optional(),
  lists: jsonPath.optional().describe('The file is a JSON manifest, and names further files here'),
});

export const tableSchema = z.strictObject({
  ownedBy: z.array(link).default([]),
  mentions: z.array(mention).default([]),
  sharedBy: z.array(link).default([]),
  restricts: z.array(link).default([]),
  owns: z.array(link).default([]),
  files: z.array(fileLink).default([]),
  erase: z.enum(['delete', 'anonymize']).optional(),
  set: replacements.default({}),
  keep: z.array(name).default([]),
  optional: z.array(name).optional().describe('Fields that no document need have yet'),
  retain: z.strictObject({ for: duration, from: name, basis: name }).optional(),
  softDelete: replacements.optional(),
  ...tableRightsFields,
});

/** What every rows store has in the map, beside its own settings. */
export const rowsFields = {
  tables: z.record(name, tableSchema).default({}),
  impersonal: z.array(name).default([]).describe('Tables with nothing about a person'),
  throttle: throttle.optional(),
};

export type Replacement = z.output<typeof replacement>;
export type Replacements = z.output<typeof replacements>;
export type LinkConfig = z.output<typeof mention>;
export type FileLink = z.output<typeof fileLink>;
export type TableConfig = z.output<typeof tableSchema>;
export type RowsConfig = z.output<z.ZodObject<typeof rowsFields>>;

export const LINK_KINDS = ['ownedBy', 'mentions', 'sharedBy', 'restricts', 'owns'] as const;
export type LinkKind = (typeof LINK_KINDS)[number];

/** The text that a store writes for `{ value: X }`. */
export function literalText(value: unknown): string | null {
  return value === null ? null : typeof value === 'object' ? JSON.stringify(value) : String(value);
}
