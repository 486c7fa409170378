import { z } from 'zod';
import { duration, label } from '../../map/fields.js';

// The files in this folder are the shapes of the API. They give its checks, its OpenAPI document and the console's types.

/** Text that people type. PostgreSQL cannot hold a NUL, or half of a surrogate pair. */
export const text = (most: number) =>
  z
    .string()
    .trim()
    .max(most, `Use at most ${most} characters`)
    .refine((given) => !/[\0\p{Cs}]/u.test(given), 'Remove the characters that are not text');

export const reason = text(1000)
  .min(1, 'Give a reason')
  .describe("It is kept in the audit log, so leave the person's data out of it");

export const idParams = z.object({ id: text(300).min(1) });

export const time = z.iso
  .datetime({ offset: true })
  .or(z.iso.date({ error: 'Write a date such as 2026-01-31' }))
  .refine((given) => !(given < '2000'), 'Write a date from the year 2000 on')
  .describe('A date, or a time with its offset');

export const subjectFields = {
  subject: label.describe('The kind of subject, as the map names it'),
  identifiers: z.record(
    label,
    z.union([text(1000).min(1, 'It is blank'), z.int().transform(String)], {
      error: 'Give text that is not blank. A long number may have been rounded, so put it in quotes',
    }),
  ),
};

export const termFields = {
  grace: duration.optional().describe("In place of the policy's. A shorter one needs erasures:expedite"),
  receivedAt: time.optional().describe('When the person asked, if that was earlier'),
  regulation: z.enum(['gdpr', 'ccpa', 'pipa', 'lgpd']).optional(),
};

const limit = z.coerce.number().int().min(1).max(500);

export const pageFields = {
  cursor: z
    .string()
    .regex(/^\d{1,18}$/, 'Give the next of the page before')
    .optional(),
  limit: limit.default(50),
};

/** For a list that comes whole unless a page is asked for. */
export const optionalPageQuery = z.strictObject({
  cursor: z
    .string()
    .regex(/^[\w.-]{1,100}$/, 'Give the next of the page before')
    .optional(),
  limit: limit.optional().describe('With neither this nor a cursor, the reply has every item'),
});

export const pageOf = <Item extends z.ZodType>(item: Item) =>
  z.object({ items: z.array(item), next: z.string().optional().describe('The cursor of the next page') });

export interface Page<Item> {
  items: Item[];
  next?: string;
}

/** A fault or a finding of a request or of the map. */
export const problemSchema = z
  .object({
    code: z.string(),
    store: z.string().optional(),
    table: z.string().optional(),
    column: z.string().optional(),
    message: z.string(),
    fix: z.string().optional(),
  })
  .meta({ id: 'Problem' });
export type Problem = z.output<typeof problemSchema>;

/** The body of every error (RFC 9457). */
export const errorSchema = z
  .object({
    type: z.string(),
    title: z.string(),
    status: z.number(),
    code: z.string().describe('Stable, such as step_up_required'),
    detail: z.string(),
    errors: z.array(z.object({ field: z.string(), message: z.string() })).optional(),
    problems: z.array(problemSchema).optional(),
    current: z.unknown().optional().describe('With 409: the thing as it is now'),
  })
  .meta({ id: 'Error' });
export type ErrorBody = z.output<typeof errorSchema>;

export const ifVersion = z
  .int()
  .min(0)
  .max(2 ** 31 - 1)
  .optional()
  .describe('Refuse with 409 if the version is another');
