import type { CertificatePayload, NotCovered } from '../certificate.js';
import { countOf } from '../count-of.js';
import { BlockedError, PassingError } from '../errors.js';
import { checkRows } from '../map/check/rows.js';
import type { Graph } from '../map/graph.js';
import { type StoreEntry, storesOf } from '../map/schema.js';
import type { Problem } from '../problem.js';
import type { Stop, Unfinished, Verification, Visit } from '../stops.js';
import type { RemoteStore } from '../stores/remote.js';
import { backupEraser } from './backup/eraser.js';
import { dependentsOf, fileStoresOf, linkedStores } from './itinerary.js';
import type { Eraser, Job, Verdict } from './job.js';
import { keysEraser } from './keys/eraser.js';
import { objectsEraser } from './objects/eraser.js';
import { remoteEraser, remoteValues } from './remote.js';
import { carryAnonymized, carryRetained } from './rows/carry.js';
import { eraseRows, verifyRows } from './rows/eraser.js';
import { reconcile } from './rows/reconcile.js';
import { rehearse } from './rows/rehearse.js';
import { Walk } from './rows/walk.js';
import { type Residue, sweep } from './sweep.js';

// The steps of an erasure across all its stores. A workflow runs them one activity each; run.ts runs them in process.

const ERASERS = { objects: objectsEraser, keys: keysEraser, backup: backupEraser, remote: remoteEraser };
const UNDECIDED = new Set(['undecided_table', 'undecided_column', 'unseen_field']);

/** Undefined for a rows store: those are walked together. */
export function eraserOf(job: Job, store: string): Eraser | undefined {
  const family = entryOf(job, store).family;
  return family === 'rows' ? undefined : ERASERS[family];
}

function entryOf({ map }: Job, store: string): StoreEntry {
  const entry = map.stores[store];
  if (entry) return entry;
  throw new BlockedError({
    code: 'unknown_store',
    store,
    message: `The store ${store} is no longer in the map. Put it back and retry, or waive it.`,
  });
}

export function rowStoresOf(job: Job): string[] {
  return storesOf(job.map, 'rows').flatMap(({ name }) => (job.waived.includes(name) ? [] : [name]));
}

export function graphAround(job: Job, ...stores: string[]): Promise<Graph> {
  return job.graph([
    ...linkedStores(job.map, job.subject.kind).filter((name) => !job.waived.includes(name)),
    ...stores,
  ]);
}

/** Checks the map against the live schemas. Gives what it leaves undecided, and throws for what blocks. */
async function checked(job: Job, graph: Graph): Promise<NotCovered[]> {
  // An uncovered foreign key blocks only if a row really uses it, which the walk finds out.
  const problems = (await checkRows(job.map, graph, job.stores, job.subject.kind)).filter(
    ({ code }) => code !== 'uncovered_link',
  );
  const blocking = problems.filter(({ code }) => !UNDECIDED.has(code));
  if (blocking.length > 0) throw new BlockedError(...blocking);
  return problems.map(({ code, store, table, column }) => ({ code, store, table, column }));
}

async function isUp(reach: () => Promise<unknown>): Promise<boolean> {
  try {
    await reach();
    return true;
  } catch (error) {
    if (error instanceof PassingError) return false;
    throw error;
  }
}

/** Works out all that is to be erased, and in what order. It writes to no store. */
export async function selectAll(job: Job): Promise<{ stops: Stop[]; graph: Graph }> {
  const linked = linkedStores(job.map, job.subject.kind);
  const rows = rowStoresOf(job);
  const up = await Promise.all(rows.map((name) => linked.includes(name) || isUp(() => job.graph([name]))));
  const read = rows.filter((_, at) => up[at]);
  const graph = await job.graph(read);
  await checked(job, graph);
  await reconcile(job, graph, read);
  await new Walk(job, graph, new Set(read)).run();
  await job.selection.commit();

  const derived = new Set<string>();
  for (const name of rows) if ((await job.stores.rows(name)).derived) derived.add(name);
  const isWanted = (store: string): boolean => job.subject.only?.includes(store) ?? true;
  const sources = rows.filter((name) => !derived.has(name) && isWanted(name));
  const stopAt = async ({ name: store, type, family }: StoreEntry): Promise<Stop[]> => {
    if (job.waived.includes(store) || !isWanted(store)) return [];
    if (family === 'remote') {
      const remote = await job.stores.get<RemoteStore>(store);
      return (await remoteValues(job, remote)) ? [{ store, type, turn: remote.turn, after: [] }] : [];
    }
    if (family === 'rows') {
      const after = [...fileStoresOf(job.map, store).filter(isWanted), ...(derived.has(store) ? sources : [])];
      return [{ store, type, turn: 'own', after, unselected: !read.includes(store) }];
    }
    const unselected = !(await isUp(async () => eraserOf(job, store)?.select(job, store)));
    return [
      { store, type, turn: family === 'backup' ? 'last' : 'own', after: family === 'keys' ? sources : [], unselected },
    ];
  };
  return { stops: (await Promise.all(Object.values(job.map.stores).map(stopAt))).flat(), graph };
}

/** The last look before the first write. Not for a plan: it takes row locks for a moment. */
export async function rehearseAll(job: Job, graph: Graph): Promise<void> {
  await Promise.all([...graph.schemas.keys()].map((store) => rehearse(job, graph, store)));
}

export async function eraseStore(
  job: Job,
  store: string,
  { select, resumed, answer }: Visit = {},
): Promise<Unfinished | undefined> {
  const eraser = eraserOf(job, store);
  if (eraser) {
    if (select) await eraser.select(job, store);
    return eraser.erase(job, store, answer);
  }
  const graph = await graphAround(job, store);
  if (select || resumed) {
    await checked(job, graph);
    await reconcile(job, graph, [store]);
    if (select) await new Walk(job, graph, new Set([store])).run();
    await job.selection.commit();
  }
  await eraseRows(job, graph, store);
  return undefined;
}

export async function verifyStores(job: Job, stores: string[]): Promise<Verification> {
  const rows = stores.filter((store) => !eraserOf(job, store));
  const graph = rows.length > 0 ? await graphAround(job, ...rows) : undefined;
  const notCovered = graph ? await checked(job, graph) : [];
  const verdicts = graph ? await verifyRows(job, graph, rows) : new Map<string, Verdict>();
  // While rows remain there will be another round, and that one reads the other stores back.
  const others = [...verdicts.values()].some(({ remaining }) => remaining > 0) ? [] : stores;
  await Promise.all(
    others.map(async (store) => {
      const verdict = await eraserOf(job, store)?.verify(job, store);
      if (verdict) verdicts.set(store, verdict);
    }),
  );
  const verification: Verification = { stillPresent: [], reports: [], notCovered, revisits: {} };
  for (const [store, { remaining, tables = [], hint, report, notCovered: unchecked = [], revisitAt }] of verdicts) {
    const cause = `${store}${tables.length > 0 ? ` (${tables.join(', ')})` : ''} still holds ${countOf(remaining, 'item')} of the subject's after being erased several times.`;
    const message = `${cause} ${hint ?? 'Something keeps or rewrites them, such as a trigger or a running job. Stop it and retry, or waive the store.'}`;
    if (remaining > 0) verification.stillPresent.push({ code: 'still_present', store, table: tables[0], message });
    else verification.reports.push({ store, type: entryOf(job, store).type, ...report, at: job.now().toISOString() });
    if (revisitAt) verification.revisits[store] = revisitAt.toISOString();
    notCovered.push(...unchecked);
  }
  return verification;
}

/** A waived database was not read, so what its rows would have led to elsewhere was not looked for. */
export function unreachedThroughWaived(job: Job): NotCovered[] {
  const unread = job.waived.filter((store) => job.map.stores[store]?.family === 'rows');
  return unread
    .flatMap((store) => dependentsOf(job.map, store))
    .map((store) => ({ code: 'depends_on_waived_store', store }));
}

export interface SweepResult {
  sweep: CertificatePayload['sweep'];
  /** What was found, where the policy blocks on it. */
  residue: Problem[];
  notCovered: NotCovered[];
}

export async function sweepStores(job: Job): Promise<SweepResult> {
  const policy = job.map.policy.sweep;
  if (policy === 'off' || job.subject.only) return { sweep: 'off', residue: [], notCovered: [] };
  const { looked, residue, notCovered } = await sweep(job, await job.graph(rowStoresOf(job)));
  return {
    sweep: !looked ? 'none' : residue.length > 0 ? 'residue' : 'clean',
    residue: policy === 'block' ? residue.map(residueProblem) : [],
    notCovered: [...notCovered, ...residue.map((found) => ({ code: 'residue_found', ...found }))],
  };
}

function residueProblem({ store, table, column, count }: Residue): Problem {
  const message = `An identifier of the subject's is still in ${countOf(count, 'row')} of ${table}.${column}. Add a link for it to the map, or remove it by hand, then retry; or waive it.`;
  return { code: 'residue_found', store, table, column, message };
}

/** The notebook entries that the next look at these stores needs. */
export async function* carryOver(
  job: Job,
  stores: string[],
  recheck: boolean,
): AsyncGenerator<Record<string, unknown>> {
  for (const store of stores) {
    yield (await eraserOf(job, store)?.carryOver(job, store)) ??
      (await carryRetained(job, await graphAround(job, store), store));
  }
  if (recheck) yield await carryAnonymized(job, await job.graph(rowStoresOf(job)));
}
