import { countOf } from '../../count-of.js';
import type { Job } from '../../engine/job.js';
import { MemoryNotebook } from '../../engine/notebook.js';
import { siteOf } from '../../engine/objects/site.js';
import { rowStoresOf } from '../../engine/phases.js';
import { Selection } from '../../engine/selection.js';
import { sweep } from '../../engine/sweep.js';
import { BlockedError, PassingError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { storesOf } from '../../map/schema.js';
import type { Problem } from '../../problem.js';
import { foldEmail } from '../../stores/values.js';
import { ANY_DESTINY, objectsOf } from '../files.js';
import { soughtFor } from '../marks.js';
import type { Pinned } from '../pin.js';
import { namedFiles } from './named-files.js';
import type { Rewritten } from './rewritten.js';

// Where the old value is left: `still_held` where it was seen, and `may_hold` where we did not or cannot look.

export const mayHold = (store: string, message: string): Problem => ({ code: 'may_hold', store, message });

/** In buckets and backups. `job` has the selection from before the correction. */
export async function leftoversOutside(job: Job, rewritten: Rewritten, moved: Record<string, number>) {
  const inBuckets = storesOf(job.map, 'objects').map(({ name }) =>
    orUnread([name], () => inBucket(job, name, rewritten, moved[name] ?? 0)),
  );
  return [
    ...(await Promise.all(inBuckets)).flat(),
    ...storesOf(job.map, 'backup').map(({ name }) =>
      mayHold(name, `Backups in ${name} from before now keep the old value.`),
    ),
  ];
}

async function inBucket(job: Job, store: string, rewritten: Rewritten, moved: number): Promise<Problem[]> {
  const site = await siteOf(job, store);
  const named = (await namedFiles(site, rewritten)).length;
  const message = `${store} still has ${countOf(named, 'file')} named after the old value, which a later erasure would miss. Move them to the new name.`;
  if (named > 0) return [{ code: 'still_held', store, message }];
  const keys = new Set<string>();
  for await (const { key } of objectsOf(site, ANY_DESTINY)) keys.add(key);
  const files = countOf(keys.size + moved, 'file');
  if (keys.size + moved === 0) return [];
  return [mayHold(store, `The contents of ${files} in ${store} were not searched, and may have the old value.`)];
}

/** What the ledger holds of them, or holds the keys to. */
export async function leftoversInLedger({ prisma }: Ledger, { fingerprints }: Pinned): Promise<Problem[]> {
  const where = { marks: { hasSome: soughtFor(fingerprints) } };
  const exported = await prisma.export.count({ where });
  const message = `The old value stays in ${countOf(exported, 'export')} of theirs, until expiry. Destroy what is not needed.`;
  const inExports = exported > 0 ? [{ code: 'may_hold', message }] : [];
  if ((await prisma.archiveKey.count({ where })) === 0) return inExports;
  const stores = await prisma.$queryRaw<{ store: string }[]>`
    SELECT DISTINCT summary->'archive'->>'store' AS store FROM retention_runs WHERE summary->'archive' IS NOT NULL`;
  const inArchives = stores.map(({ store }) =>
    mayHold(store, `The person has archived rows, which stay as they were. ${store} holds archives.`),
  );
  return [...inExports, ...inArchives];
}

/** Sweeps the databases for the old identifiers, in the columns that the map does not tie to the person too. */
export async function leftoversInRows(job: Job, changes: Record<string, string>): Promise<Problem[]> {
  const { map, subject } = job;
  const known = map.policy.sweep === 'off' ? {} : (map.subjects[subject.kind]?.identifiers ?? {});
  const sought = Object.keys(changes).filter((field) => Object.hasOwn(known, field));
  const unsought = Object.keys(changes).filter((field) => !sought.includes(field));
  const message = `Only the columns that the map ties to ${unsought.join(', ')} were read. Other copies were not searched for.`;
  const limits = unsought.length > 0 ? [{ code: 'not_searched', message }] : [];
  const oldOf = (field: string): string[] =>
    (subject.identifiers[field] ?? []).filter((old) => foldEmail(old) !== foldEmail(changes[field] ?? ''));
  const old = { kind: subject.kind, identifiers: Object.fromEntries(sought.map((field) => [field, oldOf(field)])) };
  const stores = rowStoresOf(job);
  const found = await orUnread(stores, async () => {
    // With nothing selected, no retained row is excused.
    const selection = await Selection.open(new MemoryNotebook(), []);
    const { residue, notCovered } = await sweep({ ...job, subject: old, selection }, await job.graph(stores));
    return [
      ...residue.map(({ store, table, column, count }): Problem => {
        const message = `The old value is still in ${countOf(count, 'row')} of ${table}, where the map does not tie it to the person. Correct it by hand: a later erasure looks for the new value alone.`;
        return { code: 'still_held', store, table, column: column.startsWith('$') ? undefined : column, message };
      }),
      ...notCovered.map(({ store = '', table }) => ({ ...mayHold(store, `${table} could not be searched.`), table })),
    ];
  });
  return [...found, ...limits];
}

/** The rows are right by now, so a store that cannot be looked at is named, and holds nothing up. */
async function orUnread(stores: string[], look: () => Promise<Problem[]>): Promise<Problem[]> {
  try {
    return await look();
  } catch (error) {
    if (!(error instanceof BlockedError || error instanceof PassingError)) throw error;
    return stores.map((store) => mayHold(store, `${store} was not looked through. ${error.message}`));
  }
}
