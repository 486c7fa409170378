import { z } from 'zod';
import { errorSchema, subjectFields, termFields, text } from './common.js';

export const listQuery = z.strictObject({
  subject: subjectFields.subject,
  encoding: text(40).optional().describe('Of a CSV that is not Unicode'),
  sheet: text(100).optional(),
  column: z
    .preprocess((given) => [given].flat(), z.array(text(300).regex(/^[^=]+=./, 'Write identifier=heading')))
    .optional()
    .describe('identifier=heading, where the headings are not the usual ones. It may be repeated'),
});

export const listRequestQuery = listQuery.extend({
  ...termFields,
  batch: text(100).min(1).optional().describe('A new name erases the same people anew'),
});

const rowProblem = z.object({ code: z.string(), message: z.string() });

export const listPreviewSchema = z.object({
  subject: z.string(),
  about: z.object({
    format: z.enum(['csv', 'xlsx']),
    encoding: z.string().optional(),
    separator: z.string().optional(),
    sheet: z.string().optional(),
  }),
  header: z.object({
    row: z.number(),
    columns: z.array(z.object({ heading: z.string(), identifier: z.string() })),
    ignored: z.number(),
  }),
  counts: z.object({ person: z.number(), repeat: z.number(), refused: z.number() }),
  people: z
    .array(z.object({ row: z.number(), identifiers: z.record(z.string(), z.string()) }))
    .describe('The first few, masked'),
  refusals: z.array(z.object({ row: z.number(), problem: rowProblem })).describe('The first thousand'),
});
export type ListPreview = z.output<typeof listPreviewSchema>;

/** One line of the reply to a list: a row's result, and last of all `done` or `stopped`. */
export const listLineSchema = z.discriminatedUnion('result', [
  z.object({ result: z.literal('requested'), row: z.number(), id: z.string() }),
  z.object({ result: z.literal('already_requested'), row: z.number(), id: z.string(), state: z.string() }),
  z.object({ result: z.literal('repeat'), row: z.number(), of: z.number() }),
  z.object({ result: z.literal('refused'), row: z.number(), problem: rowProblem }),
  z.object({ result: z.literal('done'), rows: z.number() }),
  z.object({ result: z.literal('stopped'), rows: z.number(), error: errorSchema }),
]);
export type ListLine = z.output<typeof listLineSchema>;
