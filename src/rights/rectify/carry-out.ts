import { VaultNotebook } from '../../activities/vault-notebook.js';
import type { Job } from '../../engine/job.js';
import { siteOf } from '../../engine/objects/site.js';
import { homeOf } from '../../engine/resolve.js';
import { keyMatch } from '../../engine/rows/identity.js';
import { openJob } from '../../engine/run.js';
import type { Site } from '../../engine/site.js';
import { PassingError, problemsOf, UsageError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { storesOf } from '../../map/schema.js';
import { findAll } from '../../stores/rows.js';
import type { Family } from '../../stores/store.js';
import { isFinalFault } from '../faults.js';
import { aliasOf } from '../marks.js';
import { once } from '../notebooks.js';
import type { Rectification } from '../shapes.js';
import { mendCache } from './caches.js';
import { leftoversInLedger, leftoversInRows, leftoversOutside, mayHold } from './leftovers.js';
import { moveFiles, namedFiles } from './named-files.js';
import { tellProcessor } from './processors.js';
import { PLAN, type Plan, PROGRESS, requireUndisturbed, running } from './rectify.js';
import type { Rewritten } from './rewritten.js';
import { applyWrites } from './write.js';

/**
 * Writes, reads back, looks for what is left, and audits. A repeat skips the steps that are done: it must not undo a
 * change that the person has made while some other store was down.
 */
export async function carryOutRectification(site: Site, ledger: Ledger, id: string): Promise<Rectification> {
  const notebook = new VaultNotebook(ledger.vault, id);
  const plan = await notebook.get<Plan>(PLAN);
  const result = running(id, plan);
  let unwritten = Object.keys(site.map.stores);
  try {
    if (!plan) throw new UsageError('Its plan is no longer in the ledger. Send it again.');
    const written = await once(notebook, 'written', async () => {
      await requireUndisturbed(ledger, plan);
      await tieToKey(ledger, plan);
      return applyWrites(site, plan.writes);
    });
    Object.assign(result, { changed: written.changed, problems: written.problems });
    if (!written.unwritten.includes(plan.writes[0]?.store ?? '')) {
      if (plan.rewritten) {
        await requireUndisturbed(ledger, plan);
        await beyondRows(await openJob(site, plan.subject, { notebook }), plan, plan.rewritten, result);
        result.leftovers.push(...(await leftoversInLedger(ledger, plan)));
      }
      unwritten = written.unwritten;
    }
  } catch (error) {
    result.problems.push(...problemsOf(error));
    if (error instanceof PassingError) await notebook.put({ [PROGRESS]: result });
    if (!isFinalFault(error)) throw error;
  }
  const holding = result.leftovers.flatMap(({ store }) => store ?? []);
  result.notChanged = [...new Set([...unwritten, ...holding, ...(plan?.notChanged ?? [])])];
  result.state = result.problems.length > 0 ? 'failed' : 'completed';
  const { subject, fields, changed, caches, moved, told, notChanged } = result;
  await ledger.audit.append({
    event: result.state === 'completed' ? 'rectified' : 'rectification_failed',
    actor: plan?.actor,
    detail: { rectification: id, subject, fields, changed, caches, moved, told, notChanged },
    once: `${id}/ended`,
  });
  return result;
}

/** A store that is down is waited for, and holds up no other. */
async function beyondRows(job: Job, plan: Plan, rewritten: Rewritten, result: Rectification): Promise<void> {
  const { notebook } = job;
  const outages: unknown[] = [];
  const inEach = async (family: Family, work: (name: string) => Promise<void>): Promise<void> => {
    for (const { name } of storesOf(job.map, family)) {
      await work(name).catch((error) => {
        if (!isFinalFault(error)) return outages.push(error);
        result.problems.push(...problemsOf(error));
        return result.leftovers.push(mayHold(name, `${name} did not take the correction.`));
      });
    }
  };
  await inEach('keys', async (name) => {
    const { counts, leftovers } = await once(notebook, `mended/${name}`, () => mendCache(job, name, rewritten));
    result.caches[name] = counts;
    result.leftovers.push(...leftovers);
  });
  await inEach('objects', async (name) => {
    if (!plan.moveFiles) return;
    const site = await siteOf(job, name);
    const files = await once(notebook, `named/${name}`, () => namedFiles(site, rewritten));
    if (files.length > 0)
      result.moved[name] = await once(notebook, `moved/${name}`, () => moveFiles(site, rewritten, files));
  });
  await inEach('remote', async (name) => {
    const { told, leftovers } = await once(notebook, `told/${name}`, async () => {
      await requireStillThere(job);
      return tellProcessor(job, name, rewritten, { id: result.id, at: new Date(plan.askedAt ?? 0) });
    });
    if (told) result.told.push(name);
    result.leftovers.push(...leftovers);
  });
  if (outages.length > 0) throw outages[0];
  result.leftovers.push(
    ...(await leftoversInRows(job, plan.changes ?? {})),
    ...(await leftoversOutside(job, rewritten, result.moved)),
  );
}

/** A whole erasure may fit between two attempts, and no one is to be given the data after that. */
async function requireStillThere(job: Job): Promise<void> {
  const { table } = await homeOf(job, job.subject.kind);
  const target = { table: table.name, filter: [keyMatch(job.map, table, job.subject.key ?? [])] };
  if ((await findAll(await job.stores.rows(table.store), target, table.shape.key)).length === 0)
    throw new UsageError('The person was erased meanwhile, so no processor is told any more.');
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
