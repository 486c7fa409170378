import { randomUUID } from 'node:crypto';
import { WorkflowNotFoundError } from '@temporalio/client';
import { allFingerprints, type Fingerprints, fingerprintsOf } from '../../engine/fingerprints.js';
import { openJob } from '../../engine/run.js';
import { BlockedError, UsageError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Operations } from '../../operations/operations.js';
import { RECTIFY_WORKFLOW } from '../../workflows/rights/contract.js';
import { entriesOf } from '../notebooks.js';
import { type Asked, type Pinned, pin } from '../pin.js';
import type { Rectification } from '../shapes.js';
import { startOnce } from '../start-once.js';
import { checkedChanges } from './fields.js';
import { refuseNamedFiles } from './named-files.js';
import { planWrites } from './plan.js';
import type { Rewritten } from './rewritten.js';
import { changeOf, type Write } from './write.js';

// The vault's entries of a correction.
export const PLAN = 'plan';
export const PROGRESS = 'progress';

const ENDING_MS = 10_000;

/** In the vault, beside the selection of the person's rows. This is a stored format. */
export interface Plan extends Pinned {
  fields: string[];
  /** Of the new values. */
  renamed: Fingerprints;
  writes: Write[];
  /** A plan of release 0.1.0 has neither these four nor the selection, and has `notChanged` instead. */
  changes?: Record<string, string>;
  rewritten?: Rewritten;
  moveFiles?: boolean;
  askedAt?: string;
  notChanged?: string[];
}

/** Plans and rehearses here, so that a fault changes nothing. A workflow then writes, and survives any crash. */
export async function requestRectification(
  operations: Operations,
  asked: Asked & { set: Record<string, string>; moveFiles?: boolean },
): Promise<Rectification> {
  const { ledger, client } = operations;
  const { moveFiles = false } = asked;
  const entries = await (await operations.site()).use(async (site) => {
    const pinned = await pin(site, ledger, asked);
    const changes = checkedChanges(site.map, asked.subject, asked.set);
    if (!pinned.subject.key)
      throw new UsageError(`No ${asked.subject} has these identifiers. Give their present ones.`);
    await requireUndisturbed(ledger, pinned);
    const job = await openJob(site, pinned.subject);
    const { writes, rewritten } = await planWrites(job, changes);
    await refuseNamedFiles(job, rewritten, moveFiles);
    // A link that a foreign key ties to the new value cannot be tried before the subject's row has it.
    for (const write of writes.filter(({ follows }) => !follows))
      await (await site.stores.rows(write.store)).rehearse?.(write, changeOf(write));
    const identifiers = Object.fromEntries(Object.entries(changes).map(([field, value]) => [field, [value]]));
    const renamed = fingerprintsOf(ledger.keys.fingerprint, { kind: asked.subject, identifiers });
    const [fields, askedAt] = [Object.keys(changes), new Date().toISOString()];
    const plan: Plan = { ...pinned, fields, changes, renamed, writes, rewritten, moveFiles, askedAt };
    await job.selection.commit();
    return { ...(await entriesOf(job.notebook)), [PLAN]: plan };
  });
  const id = `rectification-${randomUUID()}`;
  await ledger.vault.create(id);
  try {
    await ledger.vault.putMany(id, entries);
    await startOnce(client, RECTIFY_WORKFLOW, id, { id }, `Correct one ${asked.subject}`);
  } catch (error) {
    await ledger.vault.destroy(id);
    throw error;
  }
  return running(id, entries[PLAN]);
}

export function running(id: string, plan?: Plan): Rectification {
  const nothing = { changed: {}, caches: {}, moved: {}, told: [], notChanged: [], leftovers: [], problems: [] };
  return { id, subject: plan?.subject.kind, state: 'running', fields: plan?.fields ?? [], ...nothing };
}

export async function requireUndisturbed(ledger: Ledger, { fingerprints }: Pinned): Promise<void> {
  if ((await ledger.holds.matching(allFingerprints(fingerprints))).length > 0)
    throw new BlockedError({ code: 'held', message: 'A legal hold keeps this data as it is. Release the hold first.' });
  const claim = await ledger.prisma.claim.findUnique({ where: { fingerprint: fingerprints.key ?? '' } });
  if (claim) {
    const message = `The request ${claim.request} is erasing this person. Cancel it first.`;
    throw new BlockedError({ code: 'being_erased', message });
  }
}

/** How far it is. Its outcome is known for as long as Temporal keeps the workflow. */
export async function getRectification(operations: Operations, id: string): Promise<Rectification | undefined> {
  const { ledger, client } = operations;
  try {
    const { type, status } = await client.temporal.workflow.getHandle(id).describe();
    if (type !== RECTIFY_WORKFLOW) return undefined;
    const plan = await ledger.vault.get<Plan>(id, PLAN);
    const standing = (await ledger.vault.get<Rectification>(id, PROGRESS)) ?? running(id, plan);
    // Without its plan, it is at its last step.
    if (status.name === 'COMPLETED' || (status.name === 'RUNNING' && !plan))
      return await rectificationResult(operations, standing, ENDING_MS);
    if (status.name === 'RUNNING') return standing;
    const message = 'Its workflow was ended from outside, perhaps half-way. Look at the data, and send it again.';
    return { ...standing, state: 'failed', problems: [{ code: 'terminated', message }] };
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

/** The result, or the same `running` if it takes longer than this. */
export async function rectificationResult({ client }: Operations, started: Rectification, waitMs?: number) {
  const signal = waitMs === undefined ? new AbortController().signal : AbortSignal.timeout(waitMs);
  const { temporal } = client;
  try {
    const ended: Rectification = await temporal.withAbortSignal(signal, () =>
      temporal.workflow.getHandle(started.id).result(),
    );
    // A worker of an earlier release gives fewer fields.
    return { ...started, ...ended };
  } catch (error) {
    if (!signal.aborted) throw error;
    return started;
  }
}
