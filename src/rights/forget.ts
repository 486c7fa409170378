import type { Fingerprints } from '../engine/fingerprints.js';
import type { Job } from '../engine/job.js';
import { THEIRS } from '../engine/rows/findings.js';
import type { Ledger } from '../ledger/ledger.js';
import { tableId } from '../map/graph.js';
import { withdrawAll } from './consent/consents.js';
import { discardExport } from './export/exports.js';
import { soughtFor } from './marks.js';
import { subjectsOfRow } from './subject-rows.js';

/** Erases the exports, withdraws the consents and shreds the archived rows of everyone whom this erasure took. */
export async function forget(ledger: Ledger, job: Job, fingerprints: Fingerprints): Promise<void> {
  const people = [soughtFor(fingerprints), ...(await othersTaken(ledger, job))];
  const sought = [...new Set(people.flat())];
  const found = await ledger.prepared.$queryRaw<{ kind: string; id: string; marks: string[] }[]>`
    SELECT 'export' AS kind, id, marks FROM exports WHERE marks && ${sought}::text[]
    UNION ALL SELECT 'consent', id, marks FROM consent_events WHERE marks && ${sought}::text[]
    UNION ALL SELECT 'archive', id::text, marks FROM archive_keys WHERE marks && ${sought}::text[]`;
  const all = (wanted: string) => found.filter(({ kind }) => kind === wanted);

  for (const { id } of all('export')) await discardExport(ledger, id, 'erased', job.request);
  const consenting = new Set(all('consent').flatMap(({ marks }) => marks));
  for (const marks of people)
    if (marks.some((mark) => consenting.has(mark))) await withdrawAll(ledger, marks, job.request);

  const keys = all('archive').map(({ id }) => id);
  if (keys.length === 0) return;
  await ledger.transaction(async (queries) => {
    await ledger.subjectKeys.destroyAgain(keys, queries);
    await queries.archiveKey.deleteMany({ where: { id: { in: keys } } });
    const detail = { keys: keys.length };
    await ledger.audit.appendWithin(queries, [{ event: 'archive_keys_destroyed', request: job.request, detail }]);
  });
}

/** The subjects whose rows went with this one's, as a tenant's users do. */
async function othersTaken({ keys }: Ledger, job: Job): Promise<string[][]> {
  const people: string[][] = [];
  for (const id of new Set(Object.values(job.map.subjects).map(({ store, table }) => tableId(store, table)))) {
    for (const entry of job.selection.entries(id, ...THEIRS).filter(({ via }) => via)) {
      const table = (await job.graph([entry.store])).tables.get(id);
      const { columns, rows } = await job.selection.load(entry);
      const subjects = table
        ? rows.flatMap((row) => subjectsOfRow(keys.fingerprint, job.map, table, columns, row))
        : [];
      for (const { fingerprints } of subjects) people.push(soughtFor(fingerprints));
    }
  }
  return people;
}
