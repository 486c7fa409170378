import { z } from 'zod';
import { problemSchema } from './common.js';

export const subjectsSchema = z.object({
  items: z.array(z.object({ kind: z.string(), identifiers: z.array(z.string()) })),
  policy: z.object({ regulation: z.string(), grace: z.string(), approval: z.enum(['none', 'required']) }),
});
export type Subjects = z.output<typeof subjectsSchema>;

export const graphSchema = z.object({
  stores: z.array(z.object({ name: z.string(), type: z.string() })),
  nodes: z.array(
    z.object({
      id: z.string(),
      store: z.string(),
      table: z.string().optional(),
      action: z.enum(['delete', 'anonymize', 'retain', 'keep']).optional(),
      subjects: z.array(z.string()),
    }),
  ),
  edges: z.array(z.object({ from: z.string(), to: z.string(), kind: z.string(), columns: z.array(z.string()) })),
});
export type MapGraph = z.output<typeof graphSchema>;

export const mapCheckSchema = z.object({
  checkedAt: z.string(),
  problems: z.array(problemSchema),
  warnings: z.array(problemSchema),
  coverage: z
    .array(
      z.object({
        store: z.string(),
        tables: z.number(),
        mapped: z.number(),
        impersonal: z.number(),
        undecided: z.array(z.string()),
      }),
    )
    .describe('For each database that could be read'),
});
export type MapCheck = z.output<typeof mapCheckSchema>;
