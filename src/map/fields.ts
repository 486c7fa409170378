import { z } from 'zod';
import { parseDuration } from '../duration.js';
import { parsePath } from '../stores/json-path.js';
import { templateFault } from './template.js';

/** The small pieces that the map's schemas share. */

export const name = z.string().min(1);

/** Of a store, a subject or an identifier. These appear in templates and histories, so they are plain words. */
export const label = z.string().regex(/^[A-Za-z_][\w-]{0,62}$/, 'Use letters, digits, _ and - only');

export const names = z.union([name, z.array(name).min(1)]);

export const scalar = z.union([z.string(), z.number(), z.boolean()]);

export const duration = z
  .union([z.string(), z.literal(0)])
  .transform(String)
  .refine(
    (text) => parseDuration(text) !== undefined,
    'Write a duration such as 0, 30s, 15m, 12h, 14d, 2w, 6mo or 10y',
  );

export const jsonPath = z
  .string()
  .refine((path) => parsePath(path) !== undefined, 'Write a JSONPath of members and [*], such as $.guests[*].id');

export const reference = z.string().regex(/^[\w-]+\.[^{}]+$/, 'Write subject.identifier or store.table.column');

/** `exact` names one thing, `prefix` all that start with it, and `pattern` all that match its `*`. */
export function template(use: 'exact' | 'prefix' | 'pattern'): z.ZodString {
  return z.string().superRefine((text, context) => {
    const message = templateFault(text, use);
    if (message) context.addIssue({ code: 'custom', message });
  });
}

/** Limits that hold across all of a worker's requests. */
export const throttle = z.strictObject({
  concurrency: z.number().int().positive().optional().describe('Writes at once'),
  perSecond: z.number().positive().optional().describe('Rows, objects or keys a second'),
});
