import { countOf } from '../../count-of.js';
import type { Job } from '../../engine/job.js';
import { MemoryNotebook } from '../../engine/notebook.js';
import { siteOf } from '../../engine/objects/site.js';
import { rowStoresOf } from '../../engine/phases.js';
import { remoteValues } from '../../engine/remote.js';
import { Selection } from '../../engine/selection.js';
import { sweep } from '../../engine/sweep.js';
import { BlockedError, PassingError } from '../../errors.js';
import { type StoreEntry, storesOf } from '../../map/schema.js';
import { parseTemplate } from '../../map/template.js';
import type { Problem } from '../../problem.js';
import type { RemoteStore } from '../../stores/remote.js';
import { foldEmail } from '../../stores/values.js';
import { objectsOf } from '../files.js';
import { type Rewritten, usesRewritten } from './templates.js';

// Where the old value is left: `still_held` where it was seen, and `may_hold` where we did not or cannot look.

export const mayHold = (store: string, message: string): Problem => ({ code: 'may_hold', store, message });

/** Their files in a store, or with `rewritten` only those that are named after an old value. */
async function countFiles(job: Job, store: string, rewritten?: Rewritten): Promise<number> {
  const whole = await siteOf(job, store);
  const isNamed = (text: string): boolean => usesRewritten(job.map, rewritten ?? {}, parseTemplate(text).references);
  const config = {
    ...whole.config,
    keys: whole.config.keys.filter(isNamed),
    prefixes: whole.config.prefixes.filter(isNamed),
  };
  const keys = new Set<string>();
  for await (const { key } of objectsOf(rewritten ? { ...whole, config, columns: [] } : whole, [
    'erased',
    'retained',
    'kept',
  ]))
    keys.add(key);
  return keys.size;
}

/** Files are not moved: rows and links may name them, and a copy would lose their versions and permissions. */
export async function refuseNamedFiles(job: Job, rewritten: Rewritten): Promise<void> {
  for (const { name: store } of storesOf(job.map, 'objects')) {
    const count = await countFiles(job, store, rewritten);
    const message = `${store} has ${countOf(count, 'file')} named after the old value, which a later erasure would miss. Move them to the new name, with no old version left behind, and try again.`;
    if (count > 0) throw new BlockedError({ code: 'names_files', store, message });
  }
}

/** In buckets, with processors and in backups. `job` has the selection from before the correction. */
export async function leftoversOutside(job: Job, rewritten: Rewritten): Promise<Problem[]> {
  const inStore = async ({ name: store, family, config }: StoreEntry): Promise<Problem[]> => {
    if (family === 'backup') return [mayHold(store, `Backups in ${store} from before now keep the old value.`)];
    if (family === 'objects') return inBucket(job, store, rewritten);
    if (family !== 'remote') return [];
    const remote = await job.stores.get<RemoteStore>(store);
    if (!(await remoteValues(job, remote))) return [];
    if (usesRewritten(job.map, rewritten, [...remote.config.send, ...(remote.references ?? [])])) {
      const message = `${store} knows the person by the old value, and was not told. Correct it there: a later erasure asks for the new value alone.`;
      return [mayHold(store, message)];
    }
    // What is sent nothing, such as a set of cloud disks, is no processor.
    const isProcessor = Object.hasOwn(config as object, 'send');
    return isProcessor ? [mayHold(store, `${store} was not told. If it has this field, correct it there.`)] : [];
  };
  const found = Object.values(job.map.stores).map((entry) => orUnread([entry.name], () => inStore(entry)));
  return (await Promise.all(found)).flat();
}

async function inBucket(job: Job, store: string, rewritten: Rewritten): Promise<Problem[]> {
  const named = await countFiles(job, store, rewritten);
  const message = `${store} has gained ${countOf(named, 'file')} named after the old value, which a later erasure would miss. Move them to the new name.`;
  if (named > 0) return [{ code: 'still_held', store, message }];
  const count = await countFiles(job, store);
  if (count === 0) return [];
  return [
    mayHold(store, `The contents of ${countOf(count, 'file')} in ${store} were not read, and may have the old value.`),
  ];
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
