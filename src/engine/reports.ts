import type { NotCovered, StoreReport } from '../certificate.js';
import type { ErasureMap } from '../map/schema.js';

interface Findings {
  reports: StoreReport[];
  notCovered: NotCovered[];
  waivers: { store: string; by: string; reason: string; at: string; codes: string[] }[];
}

interface Statement {
  stores: StoreReport[];
  notCovered: NotCovered[];
}

type Counts = Record<string, number>;

/** Counts of what is still there. A follow-up states them anew, where it adds to the others. */
const STANDING = new Set(['retained', 'recoverable']);

/** What a certificate says of each store: this pass's findings and waivers, on top of the previous revision. */
export function reportsOf(
  map: ErasureMap,
  { reports, notCovered, waivers }: Findings,
  previous?: Statement,
): Statement {
  const stores = new Map(previous?.stores.map((report) => [report.store, report]));
  for (const report of reports) stores.set(report.store, revised(stores.get(report.store), report));
  for (const { store, by, reason, at, codes } of waivers) {
    const unseen = {
      store,
      type: map.stores[store]?.type ?? 'unknown',
      counts: {},
      method: 'none',
      verified: 'Not verified',
    };
    const notes = codes.length > 0 ? [`Waived in spite of: ${codes.join(', ')}`] : undefined;
    stores.set(store, { ...(stores.get(store) ?? unseen), outcome: 'waived', by, reason, at, notes });
  }
  const unvisited = Object.values(map.stores)
    .filter(({ name, family }) => family !== 'remote' && !stores.has(name))
    .map(({ name }) => ({ code: 'store_not_visited', store: name }));
  const gaps = [...(previous?.notCovered ?? []), ...notCovered, ...unvisited];
  const place = ({ code, store, table, column }: NotCovered): string => JSON.stringify([code, store, table, column]);
  const order = Object.keys(map.stores);
  return {
    stores: [...stores.values()].sort((a, b) => order.indexOf(a.store) - order.indexOf(b.store)),
    notCovered: [...new Map(gaps.map((gap) => [place(gap), gap])).values()],
  };
}

function revised(before: StoreReport | undefined, now: StoreReport): StoreReport {
  if (!before) return now;
  const names = Object.keys({ ...before.tables, ...now.tables });
  const tables = Object.fromEntries(names.map((name) => [name, added(before.tables?.[name], now.tables?.[name])]));
  const idle = Object.values(now.counts).every((count) => count === 0);
  const report: StoreReport = {
    ...now,
    counts: added(before.counts, now.counts),
    ...(names.length > 0 && { tables }),
    ...(idle && { method: before.method }),
    ...(before.erasure !== now.erasure && { erasure: idle ? before.erasure : 'logical' }),
  };
  return before.outcome === 'waived'
    ? { ...report, outcome: 'waived', by: before.by, reason: before.reason, notes: before.notes }
    : report;
}

function added(before: Counts = {}, now: Counts = {}): Counts {
  const sum = { ...now };
  for (const [name, count] of Object.entries(before)) {
    if (!STANDING.has(name)) sum[name] = name === 'shared' ? Math.max(count, now[name] ?? 0) : count + (now[name] ?? 0);
  }
  return sum;
}
