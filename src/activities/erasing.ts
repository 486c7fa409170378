import { Context } from '@temporalio/activity';
import { fingerprintsOf } from '../engine/fingerprints.js';
import type { Job } from '../engine/job.js';
import { eraseStore, rehearseAll, selectAll, sweepStores, verifyStores } from '../engine/phases.js';
import { callInputOf } from '../engine/remote.js';
import { asOfNow, homeOf, newcomer, withoutNewcomers } from '../engine/resolve.js';
import { softDelete, undoSoftDelete } from '../engine/soft-delete.js';
import type { Ledger } from '../ledger/ledger.js';
import { isErasedRow } from '../replay/holder.js';
import { rowMarks } from '../replay/marks.js';
import type { Stop } from '../stops.js';
import type { RemoteStore } from '../stores/remote.js';
import { timeStore } from '../telemetry/metrics.js';
import type { ErasureActivities, JobRef, StepResult } from '../workflows/contract.js';
import type { Dependencies } from './dependencies.js';
import { DOSSIER, SUBJECT } from './dossier.js';
import { asStep, guarded } from './guard.js';
import { openRequestJob, type RequestJob } from './open-job.js';
import { VaultNotebook } from './vault-notebook.js';

const SELECTIONS = ['rows/', 'objects/', 'keys/', 'backup/'];

type Erasing = Pick<ErasureActivities, 'softDelete' | 'undoSoftDelete' | 'select' | 'erase' | 'callInput' | 'verify'>;

export function erasingActivities(dependencies: Dependencies): Erasing {
  const { ledger, site } = dependencies;
  const withJob = <Done>(
    ref: JobRef,
    pausing: boolean,
    work: (job: RequestJob) => Promise<Done>,
  ): Promise<StepResult<Done>> =>
    asStep(() => site.use(async (current) => work(await openRequestJob(dependencies, current, ref, pausing))));

  return {
    softDelete: (ref) => withJob(ref, false, (job) => softDelete(job).then(() => null)),
    undoSoftDelete: (ref) => withJob(ref, false, (job) => undoSoftDelete(job).then(() => null)),

    select: (ref, afresh) =>
      asStep(async () => {
        // Nothing is erased yet, and the map or the rows may have changed since an earlier try.
        if (afresh && !ref.followUp)
          await Promise.all(SELECTIONS.map((prefix) => ledger.vault.remove(ref.scope, prefix)));
        return site.use(async (current) => {
          const job = await openRequestJob(dependencies, current, ref);
          await job.checkpoint();
          if (ref.followUp) await leaveNewcomersOut(ledger, job);
          else if (!ref.replay && job.selection.entries().length === 0) await confirmSubject(ledger, job);
          const { stops, graph } = await selectAll(job);
          // Only now is it known who else goes with the subject, and may be under a hold.
          await job.clearance();
          await rehearseAll(job, graph);
          return ref.replay ? restorable(job, stops) : stops;
        });
      }),

    erase: (ref, store, visit) =>
      withJob(ref, true, async (job) => {
        await job.checkpoint();
        const resumed = visit.resumed || Context.current().info.attempt > 1;
        return (await timeStore(store, () => eraseStore(job, store, { ...visit, resumed }))) ?? null;
      }),

    callInput: (scope, store) => guarded(() => callInputOf(new VaultNotebook(ledger.vault, scope), store)),

    verify: (ref, stores, sweep) =>
      withJob(ref, sweep, async (job) => {
        const verification = await verifyStores(job, stores);
        if (!sweep || verification.stillPresent.length > 0) return verification;
        const swept = await sweepStores(job);
        return { ...verification, ...swept, notCovered: [...verification.notCovered, ...swept.notCovered] };
      }),
  };
}

/** A restore of our own stores brings nothing back at a processor, and destroys no cloud resource a second time. */
async function restorable({ map, stores }: Job, stops: Stop[]): Promise<Stop[]> {
  const kept: Stop[] = [];
  for (const stop of stops) {
    const isRemote = map.stores[stop.store]?.family === 'remote';
    if (!isRemote || (await stores.get<RemoteStore>(stop.store)).replayed) kept.push(stop);
  }
  return kept;
}

async function leaveNewcomersOut(ledger: Ledger, job: RequestJob): Promise<void> {
  const { dossier } = job;
  job.subject = await withoutNewcomers(job, job.subject, async ({ store, name: table }, key) => {
    const rows = await job.stores.rows(store);
    const isTheirs = await isErasedRow(rows, table, key, dossier.marks ?? {}, ledger.keys.fingerprint);
    if (!isTheirs) dossier.gaps = [{ code: 'unsure_holder', store, table }];
    return isTheirs;
  });
  await job.notebook.put({ [SUBJECT]: job.subject, [DOSSIER]: dossier });
}

/** While a request waits, the subject's identifiers can change, and their key can pass to someone else. */
async function confirmSubject(ledger: Ledger, job: RequestJob): Promise<void> {
  const { subject, dossier } = job;
  if (job.waived.includes(job.map.subjects[subject.kind]?.store ?? '')) return;
  if (subject.key && dossier.marks?.created) {
    const { table } = await homeOf(job, subject.kind);
    const { created } = await rowMarks(
      await job.stores.rows(table.store),
      table.name,
      subject.key,
      ledger.keys.fingerprint,
    );
    if (created && created !== dossier.marks.created) throw newcomer(table);
  }
  job.subject = await asOfNow(job, subject);
  if (JSON.stringify(job.subject) === JSON.stringify(subject)) return;
  dossier.fingerprints = fingerprintsOf(ledger.keys.fingerprint, job.subject);
  await job.notebook.put({ [SUBJECT]: job.subject, [DOSSIER]: dossier });
}
