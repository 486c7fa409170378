import { z } from 'zod';
import { mailServerFields, recipients } from '../stores/processors/mail-config.js';
import { duration, label, name, scalar } from './fields.js';
import type { ErasureMap } from './schema.js';

/** The map's keys for retention, export, rectification, consent and classification. */

export const CLASSES = ['public', 'internal', 'confidential', 'restricted'] as const;
export const MASKS = ['email', 'phone', 'name', 'card'] as const;

const marks = z.strictObject({
  class: z.enum(CLASSES).optional(),
  mask: z.enum(MASKS).optional().describe('How it is shown where it may not be shown in full'),
  secret: z.boolean().optional().describe("Never exported, like a password's hash"),
  others: z.boolean().optional().describe('It is about another person, so it is never exported'),
  rectify: z
    .string()
    .regex(/^[A-Za-z_][\w-]{0,62}\.[A-Za-z_][\w-]{0,62}$/, 'Write subject.field, such as customer.last_name')
    .optional()
    .describe('The field that efface rectify writes here, such as customer.last_name'),
});

const period = duration.refine((text) => !/^0+\D*$/.test(text), 'Give a period longer than 0');

const retentionRule = z.strictObject({
  subject: label.optional().describe('Request the erasure of inactive subjects of this kind'),
  store: label.optional(),
  table: name.optional().describe("Erase this table's old rows, as its own erase says"),
  after: period,
  from: name.describe('The date column that the age counts from'),
  where: z.record(name, scalar.nullable()).default({}).describe('Only rows with these values'),
  every: duration
    .refine((text) => !/^0+\D*$|ms$/.test(text), 'Give a second or more, such as 1d')
    .default('1d')
    .describe('How often its Schedule runs'),
  maxPercent: z.number().positive().max(100).default(10).describe('A run that would take more of the table stops'),
  archive: z.strictObject({ store: label, prefix: z.string().default('retention/') }).optional(),
  notice: z
    .strictObject({
      ...mailServerFields,
      before: period,
      to: recipients.optional().describe('Who is told how many are due. Subjects are also told themselves'),
      subject: z.string().min(1).optional(),
      text: z.string().min(1).optional().describe('Your own words to a subject'),
    })
    .optional(),
});

const purpose = z.strictObject({
  description: z.string().optional(),
  version: z.union([name, z.int()]).transform(String).describe('Of the wording that people agree to now'),
  erases: z.array(label).default([]).describe('A withdrawal starts an erasure in these stores'),
});

export const tableRightsFields = { columns: z.record(name, marks).optional() };
export const mapRightsFields = {
  exports: z.strictObject({ keptFor: period.describe('7d unless given') }).optional(),
  retention: z.record(label, retentionRule).optional(),
  consent: z.record(label, purpose).optional(),
};

export type ColumnMarks = z.output<typeof marks>;
export type Mask = (typeof MASKS)[number];
export type RetentionRule = z.output<typeof retentionRule>;

/** The table whose rows a rule looks at. */
export function tableOfRule({ subjects }: Pick<ErasureMap, 'subjects'>, rule: RetentionRule) {
  const { store = '', table: name = '' } = (rule.subject && subjects[rule.subject]) || rule;
  return { store, name };
}

/** The columns of a table that retention rules name. */
export function ruledColumns(
  map: ErasureMap,
  table: { store: string; name: string },
  { withNulls = true } = {},
): string[] {
  return Object.values(map.retention ?? {}).flatMap((rule) => {
    const { store, name } = tableOfRule(map, rule);
    const conditions = Object.keys(rule.where).filter((column) => withNulls || rule.where[column] !== null);
    return store === table.store && name === table.name ? [rule.from, ...conditions] : [];
  });
}

export function marksOn({ columns }: { columns?: Record<string, ColumnMarks> }, column: string): ColumnMarks {
  return (columns && Object.hasOwn(columns, column) ? columns[column] : undefined) ?? {};
}
