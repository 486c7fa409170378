import { z } from 'zod';
import { label } from '../../map/fields.js';
import { DECISIONS, STATES } from '../../workflows/messages.js';
import {
  errorSchema,
  ifVersion,
  pageFields,
  problemSchema,
  reason,
  subjectFields,
  termFields,
  text,
  time,
} from './common.js';

const MOST_DECISIONS = 100;

const counts = z.record(z.string(), z.number());
const optionalText = z.string().optional();

export const newErasureSchema = z.strictObject({ ...subjectFields, ...termFields });

export const acceptedSchema = z.object({ id: z.string(), created: z.boolean().describe('False for a repeat') });
export type Accepted = z.output<typeof acceptedSchema>;

const storeSchema = z.object({
  type: z.string(),
  state: z.enum(['pending', 'erasing', 'waiting', 'blocked', 'written', 'done']),
  note: optionalText,
  outcome: z.enum(['erased', 'retained', 'recoverable', 'attested', 'notified', 'waived']).optional(),
  counts: counts.optional(),
});

export const ACTIONS = [...DECISIONS, 'attest', 'reveal'] as const;
export type Action = (typeof ACTIONS)[number];

export const erasureSchema = z
  .object({
    id: z.string(),
    state: z.enum(STATES),
    problems: z.array(problemSchema),
    subject: z.string(),
    regulation: optionalText,
    receivedAt: optionalText,
    deadline: optionalText,
    extended: z.boolean().optional(),
    requestedBy: optionalText,
    approvedBy: optionalText,
    graceEndsAt: optionalText,
    resumesAt: optionalText,
    duplicateOf: optionalText,
    replayOf: optionalText,
    cancellable: z.boolean(),
    busy: z.boolean().optional(),
    stores: z.record(z.string(), storeSchema),
    revision: z.number().optional().describe('Of the latest certificate'),
    final: z.boolean().optional(),
    followUpAt: optionalText,
    closedAt: optionalText,
    version: z.number().describe('Send it as ifVersion with a decision'),
    allowed: z.array(z.enum(ACTIONS)).describe('What this caller may do to it now'),
    temporalUrl: optionalText,
  })
  .meta({ id: 'Erasure' });
export type Erasure = z.output<typeof erasureSchema>;

export const erasureQuery = z.strictObject({
  state: z
    .preprocess((given) => [given].flat().flatMap((each) => String(each).split(',')), z.array(z.enum(STATES)))
    .optional()
    .describe('One or more, with commas between'),
  subject: label.optional(),
  search: text(300).optional().describe("The start of a request's id"),
  mine: z.stringbool().optional().describe('Only those that the caller requested'),
  receivedAfter: time.optional(),
  receivedBefore: time.optional(),
  dueBefore: time.optional().describe('Only open requests with a deadline before this'),
  ...pageFields,
});

export const decisionSchema = z.strictObject({
  reason: reason.optional(),
  ifVersion,
  store: label.optional().describe('For waive: which store. By default, all that block'),
  until: time.optional().describe('For extend: the new deadline. By default, the latest that is allowed'),
});
export type DecisionBody = z.input<typeof decisionSchema>;

export const bulkDecisionSchema = decisionSchema.omit({ ifVersion: true }).extend({
  requests: z
    .array(z.strictObject({ id: text(300).min(1), ifVersion }))
    .min(1)
    .max(MOST_DECISIONS),
});

export const bulkResultSchema = z.object({
  results: z.array(
    z.object({ id: z.string(), ok: z.boolean(), erasure: erasureSchema.optional(), error: errorSchema.optional() }),
  ),
});
export type BulkResult = z.output<typeof bulkResultSchema>;

export const identifiersSchema = z.object({
  identifiers: z.record(z.string(), z.array(z.string())).describe('Empty once the request has ended'),
});
export type Identifiers = z.output<typeof identifiersSchema>;

export const revealSchema = z.strictObject({
  reason,
  name: label.optional().describe('One identifier. By default, all'),
});

const planNodeSchema = z
  .object({
    label: z.string(),
    why: optionalText,
    counts,
    get children() {
      return z.array(planNodeSchema);
    },
  })
  .meta({ id: 'PlanNode' });
export type PlanNode = z.output<typeof planNodeSchema>;

export const planSchema = z.object({
  subject: z.string(),
  found: z.boolean(),
  tree: z.array(planNodeSchema),
  problems: z.array(problemSchema),
});
export type Plan = z.output<typeof planSchema>;

export const taskSchema = z
  .object({
    request: z.string(),
    subject: z.string(),
    deadline: optionalText,
    store: z.string(),
    type: z.string(),
    role: optionalText.describe('Whose task it is, for a manual store'),
    state: z.enum(['waiting', 'blocked']),
    note: optionalText,
    problems: z.array(problemSchema),
    mayAttest: z.boolean(),
  })
  .meta({ id: 'Task' });
export type Task = z.output<typeof taskSchema>;

export const holdSchema = z
  .object({
    id: z.string(),
    subject: z.string(),
    reason: z.string(),
    by: z.string(),
    placedAt: z.string(),
    releasedBy: optionalText,
    releasedAt: optionalText,
  })
  .meta({ id: 'Hold' });
export type Hold = z.output<typeof holdSchema>;
