import { randomUUID } from 'node:crypto';
import type { NotCovered, StoreReport } from '../certificate.js';
import { deadlineFor } from '../deadline.js';
import { BlockedError } from '../errors.js';
import { storesOf } from '../map/schema.js';
import type { Problem } from '../problem.js';
import { ROUNDS, visitInOrder } from '../stops.js';
import type { Job, PlanNode, Subject } from './job.js';
import { MemoryNotebook } from './notebook.js';
import { eraserOf, eraseStore, rehearseAll, selectAll, sweepStores, verifyStores } from './phases.js';
import { asOfNow, resolveSubject } from './resolve.js';
import { planRows } from './rows/plan.js';
import { Selection } from './selection.js';
import type { Site } from './site.js';

// The engine in one process, with no Temporal and no ledger: for plans, for dumps, and for testing a store.

/** A job that keeps everything in memory, unless given another notebook. */
export async function openJob(site: Site, subject: Subject, given: Partial<Job> = {}): Promise<Job> {
  const { map, stores, graph } = site;
  const notebook = given.notebook ?? new MemoryNotebook();
  const receivedAt = given.receivedAt ?? new Date();
  const salt = randomUUID();
  return {
    request: salt,
    subject,
    regulation: map.policy.regulation,
    receivedAt,
    deadline: deadlineFor(map.policy.regulation, receivedAt),
    map,
    stores,
    graph,
    notebook,
    followUp: false,
    waived: [],
    now: () => new Date(),
    secret: (purpose) => `${salt}/${purpose}`,
    signal: new AbortController().signal,
    checkpoint: async () => {},
    ...given,
    selection:
      given.selection ??
      (await Selection.open(
        notebook,
        storesOf(map, 'rows').map(({ name }) => name),
      )),
  };
}

export interface Erased {
  reports: StoreReport[];
  notCovered: NotCovered[];
  revisits: Record<string, string>;
}

/** Selects, erases, verifies and sweeps the stores that we read back ourselves. Throws what would block a request. */
export async function eraseInProcess(job: Job, beforeWriting?: () => Promise<void>): Promise<Erased> {
  const selected = await selectAll(job);
  await rehearseAll(job, selected.graph);
  const stops = selected.stops.filter(({ turn }) => turn === 'own');
  for (let round = 1; ; round++) {
    await beforeWriting?.();
    const visits = visitInOrder(stops, ({ store, unselected }) =>
      eraseStore(job, store, { select: unselected || (round > 1 && eraserOf(job, store) !== undefined) }),
    );
    for (const outcome of await Promise.allSettled(visits)) if (outcome.status === 'rejected') throw outcome.reason;
    const { stillPresent, ...erased } = await verifyStores(
      job,
      stops.map(({ store }) => store),
    );
    if (stillPresent.length > 0 && round < ROUNDS) continue;
    if (stillPresent.length > 0) throw new BlockedError(...stillPresent);
    const { residue, notCovered } = await sweepStores(job);
    if (residue.length > 0) throw new BlockedError(...residue);
    return { ...erased, notCovered: [...erased.notCovered, ...notCovered] };
  }
}

export async function eraseSubject(site: Site, kind: string, identifiers: Record<string, string>): Promise<Erased> {
  return eraseInProcess(await openJob(site, await resolveSubject(site, kind, identifiers)));
}

export interface Plan {
  subject: string;
  /** Whether the subject has a row. */
  found: boolean;
  /** The databases as one tree from the subject's row, then one node for each other store. */
  tree: PlanNode[];
  /** What would block the request. The tree then shows what was found up to there. */
  problems: Problem[];
}

/** What an erasure would do. It only reads. */
export function planErasure(site: Site, kind: string, identifiers: Record<string, string>): Promise<Plan> {
  return planFor(site, kind, () => resolveSubject(site, kind, identifiers));
}

/** The same for the subject that an open request has pinned, as they are now. */
export function planPinned(site: Site, subject: Subject): Promise<Plan> {
  return planFor(site, subject.kind, () => asOfNow(site, subject));
}

async function planFor(site: Site, kind: string, find: () => Promise<Subject>): Promise<Plan> {
  const plan: Plan = { subject: kind, found: false, tree: [], problems: [] };
  let job: Job | undefined;
  try {
    job = await openJob(site, await find());
    plan.found = job.subject.key !== undefined;
    const { stops, graph } = await selectAll(job);
    plan.tree = planRows(job, graph);
    for (const { store, type, unselected } of stops) {
      if (unselected)
        plan.problems.push({
          code: 'store_unreachable',
          store,
          message: `${store} cannot be reached, so the plan leaves it out. A request would wait for it.`,
        });
      const children = unselected ? undefined : await eraserOf(job, store)?.plan(job, store);
      if (children) plan.tree.push({ label: store, why: type, counts: {}, children });
    }
  } catch (error) {
    if (!(error instanceof BlockedError)) throw error;
    plan.problems.push(...error.problems);
    if (job && plan.tree.length === 0 && job.selection.entries().length > 0) {
      plan.tree = planRows(job, await job.graph(job.selection.entries().map(({ store }) => store)));
    }
  }
  return plan;
}
