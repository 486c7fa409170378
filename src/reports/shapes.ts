import { z } from 'zod';
import { STATES } from '../workflows/messages.js';

const tally = z.record(z.string(), z.number());

export const periodReportSchema = z
  .object({
    from: z.string(),
    to: z.string(),
    received: z.number(),
    completed: z.number(),
    completedLate: z.number().describe('First certified after the deadline'),
    overdue: z.number().describe('Still open, and past the deadline'),
    daysToComplete: z.object({ median: z.number(), mean: z.number(), longest: z.number() }).optional(),
    states: tally,
    subjects: tally,
    regulations: tally,
    outcomes: tally.describe('One for each store of each completed request'),
  })
  .meta({ id: 'PeriodReport' });
export type PeriodReport = z.output<typeof periodReportSchema>;

const listing = z.object({
  total: z.number(),
  items: z
    .array(
      z.object({
        id: z.string(),
        subject: z.string(),
        state: z.enum(STATES),
        deadline: z.string().optional(),
        requestedBy: z.string().optional(),
        codes: z.array(z.string()).describe('Of its problems'),
      }),
    )
    .describe('The first few, by deadline'),
});

export const overviewSchema = z
  .object({
    open: z.number(),
    overdue: z.number(),
    needsPerson: listing,
    nearDeadline: listing.describe('Due within seven days, or overdue'),
    completed: z.number().describe('In the days shown'),
    medianDays: z.number().optional(),
    days: z.array(
      z.object({ day: z.string(), received: z.number(), completed: z.number(), medianDays: z.number().optional() }),
    ),
  })
  .meta({ id: 'Overview' });
export type Overview = z.output<typeof overviewSchema>;

export const subjectReportSchema = z.object({
  items: z.array(z.object({ id: z.string(), state: z.enum(STATES), receivedAt: z.string() })),
});
export type SubjectReport = z.output<typeof subjectReportSchema>;
