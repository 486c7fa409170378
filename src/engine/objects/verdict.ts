import type { NotCovered } from '../../certificate.js';
import { addDuration } from '../../duration.js';
import { rowsConfigOf } from '../../map/schema.js';
import { tagOf } from '../../stores/objects/kinds.js';
import type { Verdict } from '../job.js';
import { DOUBTS, type DoubtCode, Doubts } from './doubts.js';
import type { Site } from './site.js';
import type { Pending, Survey } from './survey.js';
import { KeyCounts } from './tally.js';

/** What earlier revisions of the certificate said, and a follow-up can no longer see for itself. */
export interface Earlier {
  version: 1;
  removed: Record<string, number>;
  /** Of `shared`, `protected`, `kept` and `absent`. */
  untouched: Record<string, number>;
  notCovered: NotCovered[];
}

const DAY_MS = 86_400_000;

export const earlierName = ({ shelf }: Site): string => `${shelf}earlier`;

/** This survey's figures on top of the earlier ones. */
export async function totalsOf(site: Site, { removed, staying, absent, unreached }: Survey): Promise<Earlier> {
  const { job, shelf, store } = site;
  const earlier = await job.notebook.get<Earlier>(earlierName(site));
  const { retained: _, ...untouched } = staying;
  const doubts = (await new Doubts(job.notebook, shelf).read()).map(({ hosts: _, ...doubt }): NotCovered => doubt);
  const links = unreached + (removed.links ?? 0);
  if (links > 0) doubts.push({ code: 'link_not_followed', store: store.name, count: links });
  const notCovered = new Map<string, NotCovered>();
  for (const { count = 0, ...place } of [...(earlier?.notCovered ?? []), ...doubts]) {
    const id = JSON.stringify([place.code, place.store, place.table, place.column]);
    notCovered.set(id, { ...place, count: count + (notCovered.get(id)?.count ?? 0) });
  }
  return {
    version: 1,
    removed: merge({ deleted: 0, ...earlier?.removed }, removed, (before, now) => before + now),
    // A follow-up may meet the same shared files again, and finds absent what was deleted before.
    untouched: merge(earlier?.untouched ?? {}, { ...untouched, absent: job.followUp ? 0 : absent }, Math.max),
    notCovered: [...notCovered.values()],
  };
}

function merge(
  before: Record<string, number>,
  now: Record<string, number>,
  combine: (before: number, now: number) => number,
): Record<string, number> {
  const changed = Object.entries(now).filter(([, count]) => count > 0);
  return {
    ...before,
    ...Object.fromEntries(changed.map(([name, count]) => [name, combine(before[name] ?? 0, count)])),
  };
}

export async function verdictOf(site: Site, found: Survey): Promise<Verdict> {
  const { store, config } = site;
  const { removed, untouched, notCovered } = await totalsOf(site, found);
  const pending = new KeyCounts<Pending['state']>();
  for (const state of ['locked', 'tagged', 'softDeleted']) {
    for (const each of found.pending) if (each.state === state) pending.add(each.object.key, each.state);
  }
  const { retained } = found.staying;
  const waits = [...found.pending, ...(retained ? retentions(site) : [])];
  const outcome = retained || pending.counts.locked ? 'retained' : waits.length > 0 ? 'recoverable' : 'erased';
  const ends = waits.map(({ until }) => until?.getTime() ?? Number.POSITIVE_INFINITY);
  const end = ends.reduce((latest, time) => Math.max(latest, time), 0);
  const misfits = notCovered
    .filter(({ code }) => code === 'unmatched_file')
    .reduce((sum, { count = 0 }) => sum + count, 0);
  const notes = notCovered.map(({ code, table, column, count }) =>
    code in DOUBTS
      ? `${table}.${column}: ${count} of the ${DOUBTS[code as DoubtCode]}`
      : `${count} link(s) were not followed, so what they lead to was not erased`,
  );
  const tag = tagOf(config);
  return {
    remaining: found.remaining,
    notCovered,
    revisitAt: waits.length > 0 ? nextLook(site, ends) : undefined,
    report: {
      outcome,
      counts: {
        ...removed,
        ...untouched,
        ...pending.counts,
        ...(retained && { retained }),
        ...(misfits && { unmatched: misfits }),
      },
      method: tag ? 'tag for a lifecycle rule' : store.overwrites ? 'overwrite and delete' : 'delete',
      verified: 'Listed afresh by key and by prefix, with any old versions and unfinished uploads',
      erasure:
        store.overwrites && !notCovered.some(({ code }) => code === 'link_not_followed') ? 'physical' : 'logical',
      until: end > 0 && Number.isFinite(end) ? new Date(end).toISOString() : undefined,
      basis: [...new Set(waits.flatMap(({ basis }) => basis ?? []))].sort().join('; ') || undefined,
      notes: notes.length > 0 ? notes : undefined,
    },
  };
}

/** When the retained rows that hold files back are due. A waiting row may wait for a row of any table. */
function retentions({ job, columns, config }: Site): { until?: Date; basis?: string }[] {
  const all = job.selection.entries(undefined, 'retained');
  const direct = all.filter(({ store, table }) =>
    columns.some((column) => column.store === store && column.table === table),
  );
  const isDirect =
    config.keys.length + config.prefixes.length === 0 &&
    columns.every(({ id }) => job.selection.entries(id, 'waiting').length === 0);
  return (isDirect ? direct : all).flatMap(({ store, table, due }) => {
    const basis = rowsConfigOf(job.map, store)?.tables[table]?.retain?.basis;
    return due ? due.map((date) => ({ until: new Date(date), basis })) : [{ basis }];
  });
}

/** The first date, put off to take in those within a day of it, so that one revision serves them all. */
function nextLook({ job, config }: Site, ends: number[]): Date {
  const now = job.now().getTime();
  const again = addDuration(now, config.lookAgain).getTime();
  const dates = ends.map((end) => (end > now && Number.isFinite(end) ? end : again));
  const first = dates.reduce((earliest, time) => Math.min(earliest, time));
  return new Date(dates.reduce((last, time) => (time < first + DAY_MS ? Math.max(last, time) : last), first));
}
