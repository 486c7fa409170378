import { VaultNotebook } from '../../activities/vault-notebook.js';
import type { Job } from '../../engine/job.js';
import { openJob } from '../../engine/run.js';
import type { Site } from '../../engine/site.js';
import { problemsOf, UsageError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { storesOf } from '../../map/schema.js';
import type { Problem } from '../../problem.js';
import { isFinalFault } from '../faults.js';
import { aliasOf, soughtFor } from '../marks.js';
import type { Rectification } from '../shapes.js';
import { mendCache } from './caches.js';
import { leftoversInRows, leftoversOutside, mayHold } from './leftovers.js';
import { PLAN, type Plan, requireUndisturbed, running } from './rectify.js';
import type { Rewritten } from './templates.js';
import { applyWrites } from './write.js';

/** Writes, reads back, looks for what is left, and audits. It may be repeated. */
export async function carryOutRectification(site: Site, ledger: Ledger, id: string): Promise<Rectification> {
  const plan = await ledger.vault.get<Plan>(id, PLAN);
  const result = running(id, plan?.fields ?? []);
  let unwritten = plan?.writes.map(({ store }) => store) ?? [];
  try {
    if (!plan) throw new UsageError('Its plan is no longer in the ledger. Send it again.');
    await requireUndisturbed(ledger, plan);
    await tieToKey(ledger, plan);
    ({ changed: result.changed, problems: result.problems, unwritten } = await applyWrites(site, plan.writes));
    const { changes, rewritten } = plan;
    if (changes && rewritten && !unwritten.includes(plan.writes[0]?.store ?? '')) {
      const job = await openJob(site, plan.subject, { notebook: new VaultNotebook(ledger.vault, id) });
      await mendCaches(job, rewritten, result);
      result.leftovers.push(
        ...(await leftoversInRows(job, changes)),
        ...(await leftoversOutside(job, rewritten)),
        ...(await inArchives(ledger, plan)),
      );
    } else if (changes) unwritten = Object.keys(site.map.stores);
  } catch (error) {
    if (!isFinalFault(error)) throw error;
    result.problems.push(...problemsOf(error));
    unwritten = Object.keys(site.map.stores);
  }
  const holding = result.leftovers.flatMap(({ store }) => store ?? []);
  result.notChanged = [...new Set([...unwritten, ...holding, ...(plan?.notChanged ?? [])])];
  result.state = result.problems.length > 0 ? 'failed' : 'completed';
  const { fields, changed, caches, notChanged } = result;
  await ledger.audit.append({
    event: result.state === 'completed' ? 'rectified' : 'rectification_failed',
    actor: plan?.actor,
    detail: { rectification: id, subject: plan?.subject.kind, fields, changed, caches, notChanged },
    once: `${id}/ended`,
  });
  return result;
}

/** A cache that is down is waited for. What was done in one is noted, since a repeat would find nothing to count. */
async function mendCaches(job: Job, rewritten: Rewritten, result: Rectification): Promise<void> {
  for (const { name } of storesOf(job.map, 'keys')) {
    try {
      const entry = `mended/${name}`;
      const mended =
        (await job.notebook.get<Awaited<ReturnType<typeof mendCache>>>(entry)) ??
        (await mendCache(job, name, rewritten));
      await job.notebook.put({ [entry]: mended });
      result.caches[name] = mended.counts;
      result.leftovers.push(...mended.leftovers);
    } catch (error) {
      if (!isFinalFault(error)) throw error;
      result.problems.push(...problemsOf(error));
      result.leftovers.push(mayHold(name, `${name} refused the correction, so it may have the old value.`));
    }
  }
}

async function inArchives({ prisma }: Ledger, { fingerprints }: Plan): Promise<Problem[]> {
  if ((await prisma.archiveKey.count({ where: { marks: { hasSome: soughtFor(fingerprints) } } })) === 0) return [];
  const stores = await prisma.$queryRaw<{ store: string }[]>`
    SELECT DISTINCT summary->'archive'->>'store' AS store FROM retention_runs WHERE summary->'archive' IS NOT NULL`;
  return stores.map(({ store }) =>
    mayHold(store, `The person has archived rows, which stay as they were. ${store} holds archives.`),
  );
}

/** What the ledger knows only by an old identifier must stay theirs, and not pass to whoever has it next. */
async function tieToKey({ prisma }: Ledger, { fingerprints, renamed }: Plan): Promise<void> {
  const key = fingerprints.key ?? '';
  const swaps = Object.entries(fingerprints.identifiers).flatMap(([name, all]) =>
    all.flatMap((old) => {
      const now = renamed.identifiers[name]?.[0];
      return [
        { old, now: key, among: [old] },
        ...(now ? [{ old: aliasOf(old), now: aliasOf(now), among: [key] }] : []),
      ];
    }),
  );
  for (const { old, now, among } of swaps) {
    await prisma.$executeRaw`
      WITH consents AS (
        UPDATE consent_events SET marks = array_replace(marks, ${old}::text, ${now}::text) WHERE marks @> ${among}::text[]
      ), copies AS (
        UPDATE exports SET marks = array_replace(marks, ${old}::text, ${now}::text) WHERE marks @> ${among}::text[]
      )
      UPDATE archive_keys SET marks = array_replace(marks, ${old}::text, ${now}::text) WHERE marks @> ${among}::text[]`;
  }
}
