import { pinnedSubject } from '../activities/dossier.js';
import { UnknownRequestError } from '../client.js';
import type { PlanNode } from '../engine/job.js';
import { type Plan, planPinned } from '../engine/run.js';
import { UsageError } from '../errors.js';
import type { Status } from '../workflows/messages.js';
import type { Operations } from './operations.js';
import { withoutIdentifiers } from './redact.js';

export class NoPlanError extends UsageError {
  constructor() {
    super('A request has a plan from when its subject is found until its erasure begins. See its status.');
  }
}

/** What a request would erase if it began now, for an approver who may not know whom it is about. It needs no worker. */
export async function planOfRequest(operations: Operations, id: string): Promise<Plan> {
  const { ledger } = operations;
  const [record, subject] = await Promise.all([ledger.requests.get(id), pinnedSubject(ledger, id)]);
  if (!record) throw new UnknownRequestError();
  if (!subject || (record.status as Partial<Status> | null)?.cancellable === false) throw new NoPlanError();
  // A cloud resource is named after its owner.
  const unnamed = (node: PlanNode): PlanNode => ({
    ...node,
    label: node.why ? node.label : withoutIdentifiers(node.label, subject),
    children: node.children.map(unnamed),
  });
  const plan = await (await operations.site()).use((site) => planPinned(site, subject));
  return { ...plan, tree: plan.tree.map(unnamed) };
}
