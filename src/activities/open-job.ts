import { Context } from '@temporalio/activity';
import type { Job, Subject } from '../engine/job.js';
import { openJob } from '../engine/run.js';
import { Selection } from '../engine/selection.js';
import type { Site } from '../engine/site.js';
import { VaultClosedError } from '../ledger/vault.js';
import { storesOf } from '../map/schema.js';
import type { JobRef } from '../workflows/contract.js';
import { queueBackupPass } from './backup/queue.js';
import type { Dependencies } from './dependencies.js';
import { DOSSIER, type Dossier, SUBJECT, secretOf } from './dossier.js';
import { Paused } from './guard.js';
import { isHeld } from './holds.js';
import { VaultNotebook } from './vault-notebook.js';
import { nextOpening } from './window.js';

const HOLD_CHECK_MS = 500;

export interface RequestJob extends Job {
  dossier: Dossier;
  /** A checkpoint that asks the ledger, however lately it was asked. */
  clearance(): Promise<void>;
}

/** The workflow's clock. It is ahead of this machine's only on a server that skips time. */
export function serverClock(): () => Date {
  const ahead = Math.max(0, Context.current().info.currentAttemptScheduledTimestampMs - Date.now());
  return () => new Date(Date.now() + ahead);
}

/** A request's job, from its vault. Work that can be undone passes `pausing: false`, and waits for no hold or window. */
export async function openRequestJob(
  dependencies: Dependencies,
  site: Site,
  ref: JobRef,
  pausing = true,
): Promise<RequestJob> {
  const { ledger, client, taskQueue } = dependencies;
  const notebook = new VaultNotebook(ledger.vault, ref.scope);
  const [subject, dossier, selection] = await Promise.all([
    notebook.get<Subject>(SUBJECT),
    notebook.get<Dossier>(DOSSIER),
    Selection.open(
      notebook,
      storesOf(site.map, 'rows').map(({ name }) => name),
    ),
  ]);
  if (!subject || !dossier) throw new VaultClosedError();
  const signal = Context.current().cancellationSignal;
  const now = serverClock();
  const { window } = site.map.policy;
  let askedAt = 0;
  const clearance = async (): Promise<void> => {
    askedAt = Date.now();
    if (await isHeld(ledger, { map: site.map, selection }, dossier.fingerprints)) throw new Paused({ reason: 'held' });
    const opening = window && !ref.urgent ? nextOpening(window, now()) : undefined;
    if (opening) throw new Paused({ reason: 'scheduled', until: opening.toISOString() });
  };
  const job = await openJob(site, subject, {
    request: ref.request,
    regulation: ref.regulation,
    receivedAt: new Date(ref.receivedAt),
    deadline: new Date(ref.deadline),
    followUp: ref.followUp,
    waived: ref.waived,
    notebook,
    selection,
    signal,
    now,
    secret: secretOf(ledger, ref.request),
    queueBackupPass: (store) => queueBackupPass(client, taskQueue, store, ref),
    async checkpoint() {
      signal.throwIfAborted();
      if (pausing && Date.now() - askedAt > HOLD_CHECK_MS) await clearance();
    },
  });
  return { ...job, dossier, clearance };
}
