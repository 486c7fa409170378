import { allFingerprints, type Fingerprints, identifierFingerprint } from '../engine/fingerprints.js';
import type { Job } from '../engine/job.js';
import { THEIRS } from '../engine/rows/findings.js';
import type { Ledger } from '../ledger/ledger.js';
import { tableId } from '../map/graph.js';

/** Whether a legal hold covers the subject, or anyone whose row goes with theirs, as a tenant's users do. */
export async function isHeld(
  ledger: Ledger,
  job: Pick<Job, 'map' | 'selection'>,
  fingerprints: Fingerprints,
): Promise<boolean> {
  if (!(await ledger.holds.any())) return false;
  const holds = await ledger.holds.list();
  const held = new Set(holds.flatMap((hold) => hold.fingerprints));
  if (allFingerprints(fingerprints).some((fingerprint) => held.has(fingerprint))) return true;
  for (const [kind, { store, table, identifiers }] of Object.entries(job.map.subjects)) {
    if (!holds.some(({ subject }) => subject === kind)) continue;
    const names = Object.keys(identifiers);
    const isHeldValue = (value: string | null, at: number): boolean =>
      value !== null && held.has(identifierFingerprint(ledger.keys.fingerprint, kind, names[at] ?? '', value));
    for await (const rows of job.selection.rows(tableId(store, table), Object.values(identifiers), ...THEIRS)) {
      if (rows.some((row) => row.some(isHeldValue))) return true;
    }
  }
  return false;
}
