import { randomUUID } from 'node:crypto';
import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import { UsageError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { type Page, type PageRequest, readPage } from '../../ledger/page.js';
import type { RetentionRule } from '../../map/rights-schema.js';
import type { ErasureMap } from '../../map/schema.js';
import type { Operations } from '../../operations/operations.js';
import { suggestion } from '../../suggestion.js';
import {
  RETENTION_WORKFLOW,
  RETRY_SIGNAL,
  type RetentionInput,
  retentionWorkflowId,
} from '../../workflows/rights/contract.js';
import type { RetentionRun, RuleView } from '../shapes.js';

export function rulesOf({ retention = {} }: ErasureMap): RuleView[] {
  return Object.entries(retention).map(
    ([name, { subject, store, table, after, from, every, maxPercent, ...rest }]) => ({
      ...{ name, subject, store, table, after, from, every, maxPercent },
      ...{ archivedIn: rest.archive?.store, noticeBefore: rest.notice?.before },
    }),
  );
}

export function ruleIn({ retention = {} }: ErasureMap, name: string): RetentionRule {
  const rule = Object.hasOwn(retention, name) ? retention[name] : undefined;
  if (rule) return rule;
  throw new UsageError(`The map has no such retention rule.${suggestion(name, Object.keys(retention))}`);
}

export async function getRun(ledger: Ledger, id: string): Promise<RetentionRun | undefined> {
  return (await ledger.prisma.retentionRun.findUnique({ where: { id } }))?.summary as RetentionRun | undefined;
}

/** Newest first. */
export function listRuns({ prisma }: Ledger, page: PageRequest): Promise<Page<RetentionRun>> {
  return readPage(
    page,
    (lt, take) => prisma.retentionRun.findMany({ where: { position: { lt } }, orderBy: { position: 'desc' }, take }),
    ({ position }) => position,
    ({ summary }) => summary as RetentionRun,
  );
}

export function newRun({ id, rule, by, dryRun = false }: RetentionInput): RetentionRun {
  const nothing = { total: 0, due: 0, counts: {}, tables: {}, problems: [] };
  return { id, rule, by, dryRun, state: 'running', startedAt: new Date().toISOString(), ...nothing };
}

/** Starts a run. If the rule has one under way, that one is given instead, and told to try again if it waits. */
export async function startRun(operations: Operations, asked: Omit<RetentionInput, 'id'>): Promise<RetentionRun> {
  const { ledger, client } = operations;
  const { rule } = asked;
  await (await operations.site()).use(async ({ map }) => ruleIn(map, rule));
  const input = { ...asked, id: `retention-${randomUUID()}` };
  const workflowId = asked.dryRun ? input.id : retentionWorkflowId(client.taskQueue, rule);
  try {
    const options = { workflowId, taskQueue: client.taskQueue, staticSummary: `Apply the rule ${rule}` };
    await client.temporal.workflow.start(RETENTION_WORKFLOW, { ...options, args: [input] });
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    const where = { rule, state: { in: ['running', 'blocked'] }, summary: { path: ['dryRun'], equals: false } };
    const open = await ledger.prisma.retentionRun.findFirst({ where, orderBy: { position: 'desc' } });
    if (!open) throw new UsageError('A run of this rule is just starting or ending. Try again in a moment.');
    const summary = { ...(open.summary as RetentionRun), state: 'running' as const };
    await ledger.prisma.retentionRun.updateMany({
      where: { id: open.id, state: 'blocked' },
      data: { state: 'running', summary },
    });
    await client.temporal.workflow.getHandle(workflowId).signal(RETRY_SIGNAL);
    return summary;
  }
  const summary = newRun(input);
  await ledger.prisma.retentionRun.createMany({
    data: { id: input.id, rule, state: 'running', terms: '', summary },
    skipDuplicates: true,
  });
  return summary;
}
