import { z } from 'zod';
import { problemSchema } from '../api/schemas/common.js';
import { CLASSES, MASKS } from '../map/rights-schema.js';

// What the CLI prints, the API answers and the console reads. None of it holds personal data.

const problems = z.array(problemSchema);
const counts = z.record(z.string(), z.number());

export const exportSchema = z.object({
  id: z.string(),
  subject: z.string(),
  state: z.enum(['building', 'ready', 'failed', 'expired', 'erased', 'deleted']),
  requestedBy: z.string(),
  requestedAt: z.string(),
  expiresAt: z.string(),
  found: z.boolean().optional().describe('Whether the subject has a row'),
  rows: z.number().optional(),
  files: z.number().optional(),
  bytes: z.number().optional(),
  problems,
});
export type Export = z.output<typeof exportSchema>;

export const rectificationSchema = z.object({
  id: z.string(),
  subject: z.string().optional(),
  state: z.enum(['running', 'completed', 'failed']),
  fields: z.array(z.string()),
  changed: counts.describe('Rows, by store.table.column'),
  caches: z.record(z.string(), counts).describe('Keys and members that were dropped or renamed, by store'),
  moved: counts.describe('Files that were moved to their new name, by store'),
  told: z.array(z.string()).describe('The processors that took word of it. What they did was not read back'),
  notChanged: z.array(z.string()).describe('Each store that has the old value, or may have'),
  leftovers: problems.describe(
    'Why: still_held where it was seen, may_hold and not_searched where it was not looked for',
  ),
  problems,
});
export type Rectification = z.output<typeof rectificationSchema>;

export const consentEventSchema = z.object({
  purpose: z.string(),
  version: z.string(),
  action: z.enum(['given', 'withdrawn']),
  at: z.string(),
  by: z.string(),
  request: z.string().optional().describe('The erasure that it started, or that caused it'),
});

export const consentStandingSchema = z.object({
  purpose: z.string(),
  granted: z.boolean(),
  state: z.enum(['given', 'outdated', 'withdrawn', 'none']),
  version: z.string().optional(),
  at: z.string().optional(),
  request: z.string().optional(),
});

export const purposeSchema = z.object({
  purpose: z.string(),
  description: z.string().optional(),
  version: z.string(),
  erases: z.array(z.string()),
});
export type Purpose = z.output<typeof purposeSchema>;

export const retentionRunSchema = z.object({
  id: z.string(),
  rule: z.string(),
  state: z.enum(['running', 'blocked', 'needs_confirmation', 'completed', 'failed']),
  dryRun: z.boolean(),
  by: z.string(),
  startedAt: z.string(),
  endedAt: z.string().optional(),
  cutoff: z.string().optional().describe('Rows dated up to here were due'),
  total: z.number().describe('Rows in the table'),
  due: z.number(),
  toConfirm: z.number().optional().describe('The number to give as allow, when it is too large a share'),
  counts: counts.describe('Such as deleted, anonymized, archived, files, requested, noticed and held'),
  tables: z.record(z.string(), counts),
  archive: z.object({ store: z.string(), prefix: z.string() }).optional(),
  problems,
});
export type RetentionRun = z.output<typeof retentionRunSchema>;

export const retentionRuleSchema = z.object({
  name: z.string(),
  subject: z.string().optional(),
  store: z.string().optional(),
  table: z.string().optional(),
  after: z.string(),
  from: z.string(),
  every: z.string(),
  maxPercent: z.number(),
  archivedIn: z.string().optional(),
  noticeBefore: z.string().optional(),
});
export type RuleView = z.output<typeof retentionRuleSchema>;

export const inventorySchema = z.object({
  version: z.literal(1),
  mapDigest: z.string(),
  items: z.array(
    z.object({
      store: z.string(),
      type: z.string(),
      table: z.string().optional(),
      subjects: z.array(z.string()),
      held: z.string(),
      columns: z.array(
        z.object({ name: z.string(), class: z.enum(CLASSES).optional(), mask: z.enum(MASKS).optional() }),
      ),
      keptFor: z.string(),
      erasure: z.string(),
    }),
  ),
});
export type Inventory = z.output<typeof inventorySchema>;
