import { z } from 'zod';
import { duration, jsonPath, name, scalar } from '../../../map/fields.js';
import { headers } from '../endpoint-config.js';

/** The calls that erase one value at one vendor. A map declares them, or takes them from a preset. */

const paths = z.union([jsonPath, z.array(jsonPath).min(1)]).describe('Of several, the first that finds something');

const replyTest = z.strictObject({
  status: z.number().int().optional(),
  at: paths.optional().describe('Something must be there'),
  is: scalar.optional(),
});

const callFields = {
  method: z.enum(['GET', 'POST', 'PUT', 'PATCH', 'DELETE']).default('GET'),
  path: z.string().regex(/^\/[^?#]*$/, 'Start with /, and put what follows a ? under query'),
  query: z.record(name, scalar).optional(),
  headers: headers.optional(),
  body: z.unknown().optional().describe('Sent as JSON'),
  form: z.record(name, scalar).optional().describe('Sent as a form, in the place of body'),
};

const notFound = replyTest
  .refine(({ status, at }) => status !== undefined || at !== undefined, 'Give status, at, or both')
  .optional()
  .describe('The reply that means it holds nothing of them');

const probeSchema = z.strictObject(callFields);

const lookupSchema = z.strictObject({
  ...callFields,
  results: jsonPath.describe('The list of records'),
  match: paths.describe("In a record, what must equal the subject's value"),
  id: paths.describe('In a record, what becomes {id}'),
  more: jsonPath.optional().describe('Set when there is another page'),
  none: z.enum(['erased', 'block']).default('block').describe('What an empty list means'),
  notFound,
});

const eraseSchema = z.strictObject({
  ...callFields,
  method: z.enum(['GET', 'POST', 'PUT', 'PATCH', 'DELETE']),
  expect: replyTest.optional().describe('What a good reply has'),
  success: z.enum(['notified', 'attested']).default('notified').describe('What a good reply means, with no poll'),
  job: paths.optional().describe('In the reply, what becomes {job}'),
  notFound,
});

const pollSchema = z.strictObject({
  ...callFields,
  status: paths,
  done: z.array(scalar).min(1),
  failed: z.array(scalar).default([]),
  every: duration.default('5m'),
});

export const recipeSchema = z.object({
  probe: probeSchema.optional().describe('A call that only reads, and proves the URL and the credentials'),
  lookup: lookupSchema.optional(),
  erase: z.union([eraseSchema, z.array(eraseSchema).min(1)]),
  poll: pollSchema.optional(),
});

export type Recipe = z.output<typeof recipeSchema>;
export type WrittenRecipe = z.input<typeof recipeSchema>;
export type CallTemplate = z.output<typeof probeSchema>;
export type ReplyTest = z.output<typeof replyTest>;
export type Lookup = z.output<typeof lookupSchema>;
export type Erase = z.output<typeof eraseSchema>;
export type Poll = z.output<typeof pollSchema>;
