import { openJob } from '../../engine/run.js';
import type { Site } from '../../engine/site.js';
import { PassingError, problemsOf } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { historyOf } from '../consent/consents.js';
import { isFinalFault } from '../faults.js';
import { soughtFor } from '../marks.js';
import type { Pinned } from '../pin.js';
import type { Export } from '../shapes.js';
import { contentsOf } from './contents.js';
import { discardExport, getExport, PARTS, PINNED } from './exports.js';
import { zipped } from './zip.js';

const PART_BYTES = 512 * 1024;

/** Writes the ZIP into the vault, from the start each time. Gives whether it is ready. */
export async function buildExport(site: Site, ledger: Ledger, id: string, signal: AbortSignal): Promise<boolean> {
  const state = (await getExport(ledger, id))?.state;
  const pinned = await ledger.vault.get<Pinned>(id, PINNED);
  if (state !== 'building' || !pinned) return state === 'ready';
  const save = (outcome: Partial<Export>, next = 'building') =>
    ledger.prisma.export.updateMany({ where: { id, state: 'building' }, data: { state: next, outcome } });
  try {
    await save(await writeZip(site, ledger, id, pinned, signal), 'ready');
    await ledger.audit.append({ event: 'export_ready', detail: { export: id }, once: `${id}/ready` });
    return true;
  } catch (error) {
    if (error instanceof PassingError || isFinalFault(error)) await save({ problems: problemsOf(error) });
    if (!isFinalFault(error)) throw error;
    await discardExport(ledger, id, 'failed');
    return false;
  }
}

async function writeZip(site: Site, ledger: Ledger, id: string, pinned: Pinned, signal: AbortSignal) {
  const job = await openJob(site, pinned.subject, { signal, checkpoint: async () => signal.throwIfAborted() });
  const consents = (await historyOf(ledger, soughtFor(pinned.fingerprints))).map(({ by: _, ...event }) => event);
  const outcome = { rows: 0, files: 0, bytes: 0, found: pinned.subject.key !== undefined };
  await ledger.vault.remove(id, PARTS);
  let waiting: Uint8Array[] = [];
  let saved = 0;
  const flush = async (): Promise<void> => {
    signal.throwIfAborted();
    await ledger.vault.put(id, PARTS + String(saved).padStart(10, '0'), Buffer.concat(waiting).toString('base64'));
    [waiting, saved] = [[], outcome.bytes];
  };
  for await (const bytes of zipped(contentsOf(job, consents, outcome))) {
    waiting.push(bytes);
    outcome.bytes += bytes.length;
    if (outcome.bytes - saved >= PART_BYTES) await flush();
  }
  await flush();
  return outcome;
}
