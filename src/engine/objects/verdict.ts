import type { NotCovered } from '../../certificate.js';
import { addDuration, DAY_MS } from '../../duration.js';
import { rowsConfigOf } from '../../map/schema.js';
import { tagOf } from '../../stores/objects/kinds.js';
import type { Verdict } from '../job.js';
import { DOUBTS, type Doubt, Doubts } from './doubts.js';
import type { Site } from './site.js';
import type { Survey } from './survey.js';
import { KeyCounts } from './tally.js';

export async function verdictOf(site: Site, found: Survey): Promise<Verdict> {
  const { job, store, config, shelf } = site;
  const doubts = await new Doubts(job.notebook, shelf).read();
  const notCovered: NotCovered[] = doubts.map(({ hosts: _, ...doubt }) => doubt);
  const notes = doubts.map(({ code, table, column, count }) => `${table}.${column}: ${DOUBTS[code]}: ${count}`);
  const links = found.unreached + (found.removed.links ?? 0);
  if (links > 0) {
    notCovered.push({ code: 'link_not_followed', store: store.name, count: links });
    notes.push(`links that were not followed, so what they lead to was not erased: ${links}`);
  }
  const counts = countsOf(site, found, doubts);
  const waits = [...found.pending, ...(found.staying.retained ? retentions(site) : [])];
  const ends = waits.map(({ until }) => until?.getTime() ?? Number.POSITIVE_INFINITY);
  const end = ends.reduce((latest, time) => Math.max(latest, time), 0);
  const outcome = counts.retained ? 'retained' : counts.recoverable ? 'recoverable' : 'erased';
  return {
    remaining: found.remaining,
    notCovered,
    revisitAt: waits.length > 0 ? nextLook(site, ends) : undefined,
    report: {
      outcome,
      counts,
      method: tagOf(config) ? 'tag for a lifecycle rule' : store.overwrites ? 'overwrite and delete' : 'delete',
      verified: 'Listed afresh by key and by prefix, with any old versions and unfinished uploads',
      erasure: store.overwrites && links === 0 && outcome === 'erased' ? 'physical' : 'logical',
      until: end > 0 && Number.isFinite(end) ? new Date(end).toISOString() : undefined,
      basis: [...new Set(waits.flatMap(({ basis }) => basis ?? []))].sort().join('; ') || undefined,
      notes: notes.length > 0 ? notes : undefined,
    },
  };
}

function countsOf({ job }: Site, found: Survey, doubts: Doubt[]): Record<string, number> {
  const pending = new KeyCounts<'retained' | 'recoverable'>();
  for (const { object } of found.pending.filter(({ locked }) => locked)) pending.add(object.key, 'retained');
  for (const { object } of found.pending) pending.add(object.key, 'recoverable');
  const { retained = 0, ...others } = found.staying;
  const counts = {
    ...found.removed,
    ...pending.counts,
    retained: retained + (pending.counts.retained ?? 0),
    unmatched: doubts.reduce((sum, { code, count }) => sum + (code === 'unmatched_file' ? count : 0), 0),
    // A follow-up's counts are added to the earlier ones, and it would meet the same files again.
    ...(!job.followUp && { ...others, absent: found.absent }),
  };
  return { deleted: 0, ...Object.fromEntries(Object.entries(counts).filter(([, count]) => count > 0)) };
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
