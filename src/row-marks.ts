import { z } from 'zod';

// A key and an email can both be taken again, as when SQLite gives the last id to someone who signs up anew. These
// fingerprints tell one holder's row from another's. They are a stored format: tombstones keep them.

const texts = z.array(z.string());

const traitsSchema = z.object({
  /** Of the row's values that no second sign-up would repeat. */
  values: texts,
  /** Of a few rows that it owned. */
  samples: z.array(z.object({ table: z.string(), link: texts, columns: texts, rows: texts })),
});

export const marksSchema = z.object({
  /** Of the row's time of creation, where it has one. */
  created: z.string().optional(),
  /** Of the whole row, where it has more in it than a newcomer's defaults could match. */
  row: z.string().optional(),
  // The rest are only for a row with no time of creation, and 0.1.0 did not write them.
  /** Those that `row` covers. */
  columns: texts.optional(),
  /** When these marks were taken. Any later holder of the key came after it. */
  at: z.iso.datetime().optional(),
  traits: traitsSchema.optional(),
});

export type Traits = z.output<typeof traitsSchema>;
export type Marks = z.output<typeof marksSchema>;
