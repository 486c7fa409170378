import type { NotCovered } from '../../certificate.js';
import { DAY_MS } from '../../duration.js';
import { BlockedError, PassingError } from '../../errors.js';
import type { Problem } from '../../problem.js';
import type { BackupStore } from '../../stores/backup/backup-store.js';
import { hasContent, type StoredObject } from '../../stores/objects/object-store.js';
import type { Job, Verdict } from '../job.js';
import type { Method } from './eraser.js';
import { likenessOf } from './likeness.js';
import { latest, unreached } from './listed.js';
import { combined, Logbook, type Standing, type Tally } from './logbook.js';
import { isNamed, merged, retentionIn } from './source.js';

/** The pass wakes the request when it is done. Asking again covers a signal that was lost. */
const ASK_AGAIN_MS = 15 * 60_000;

/** A follow-up that came for another store's sake leaves the backups shut. */
async function needsPass(job: Job, book: Logbook): Promise<boolean> {
  if (!job.followUp || isNamed(job.subject) || (await book.get('outcome'))) return true;
  if (job.selection.entries(undefined, 'owned').some(({ settled }) => !settled)) return true;
  const due = (await book.get('standing'))?.retention.first;
  return due !== undefined && due <= job.now().toISOString();
}

/** Takes the subject out of each backup, in a pass that is shared with other requests. */
export const rewriting: Method = {
  async select(job, store) {
    const book = new Logbook(job, store.name);
    const { of } = store.config;
    const isHome = job.map.subjects[job.subject.kind]?.store === of && !job.waived.includes(of);
    if (isHome && isNamed(job.subject) && !(await book.get('likeness')))
      await book.put({ likeness: await likenessOf(job) });
  },

  async erase(job, store) {
    const book = new Logbook(job, store.name);
    if (!(await needsPass(job, book))) {
      await store.remove((await store.list()).filter(await book.copies('condemned')));
      return undefined;
    }
    if (!job.queueBackupPass && !(await book.get('outcome'))) {
      // Loaded late, as the pass runs the engine that this eraser is a part of.
      await (await import('./pass.js')).runPass([job], store);
    }
    const outcome = await book.get('outcome');
    if (outcome?.kind === 'done') return undefined;
    if (outcome) {
      await book.forgetOutcome();
      throw outcome.kind === 'blocked'
        ? new BlockedError(...outcome.problems)
        : new PassingError(outcome.problems[0] as Problem, 5000);
    }
    await job.checkpoint();
    await job.queueBackupPass?.(store.name);
    const until = new Date(job.now().getTime() + ASK_AGAIN_MS).toISOString();
    return { kind: 'wait', until, note: 'Waiting for the next pass over the backups to end' };
  },

  async verify(job, store) {
    const book = new Logbook(job, store.name);
    const passed = await needsPass(job, book);
    const [listed, isClean, isCondemned] = await Promise.all([
      store.list(),
      book.copies('clean'),
      book.copies('condemned'),
    ]);
    const lingering = await lingeringOf(store, listed.filter(isCondemned));
    // A backup that has come or changed since the pass has not been read.
    const unread = listed.filter((object) => passed && hasContent(object) && !isClean(object) && !isCondemned(object));
    const remaining = unread.length + lingering.removable;
    if (remaining > 0) await book.forgetOutcome();

    const tallies = await book.tallies();
    const standing = await standingOf(job, store, book, passed);
    const tables = passed ? countsOf(job, tallies) : (standing?.tables ?? {});
    const counts =
      combined(
        Object.values(tables).map((all) => ({ all })),
        (left, right) => left + right,
      ).all ?? {};
    const rewritten = tallies.filter((tally) => tally.rewritten).length;
    const { ends, basis } = lingering;
    const looks = [
      standing?.retention.first,
      ...ends.map((end) => end ?? new Date(job.now().getTime() + DAY_MS).toISOString()),
    ];
    const [revisit] = looks.filter((date) => date !== undefined).sort();
    const verdict: Verdict = {
      remaining,
      report: {
        outcome: ends.length > 0 ? 'recoverable' : standing ? 'retained' : 'erased',
        counts: {
          ...counts,
          ...(rewritten > 0 && { rewritten }),
          ...(ends.length > 0 && { recoverable: ends.length }),
        },
        tables,
        method: 'rewrite',
        verified:
          'Each backup was read through by key and by every link, and each new file again before it replaced the old',
        erasure: 'logical',
        until: ends.includes(undefined) ? undefined : latest([standing?.retention.last, ...ends]),
        basis: [...new Set([...(standing?.retention.basis ?? []), ...basis])].join('; ') || undefined,
      },
      notCovered: [...(job.followUp ? [] : unreached(store, listed)), ...gapsOf(store.name, tallies)],
      revisitAt: revisit ? new Date(revisit) : undefined,
    };
    return verdict;
  },

  async carryOver(job, store) {
    const book = new Logbook(job, store.name);
    const passed = await needsPass(job, book);
    const condemned = (await store.list()).filter(await book.copies('condemned'));
    return book.bequest(
      await book.marks(passed ? 'marks' : 'inherited'),
      condemned,
      await standingOf(job, store, book, passed),
    );
  },
};

/** Rows retained in a backup, or in the live database, whose later backups will hold them. */
async function standingOf(job: Job, store: BackupStore, book: Logbook, passed: boolean): Promise<Standing | undefined> {
  if (!passed) return book.get('standing');
  const tallies = await book.tallies();
  const retention = merged([retentionIn(job, store.config.of), ...tallies.map((tally) => tally.retention)]);
  const tables = Object.entries(countsOf(job, tallies)).flatMap(([table, { retained }]) =>
    retained ? [[table, { retained }]] : [],
  );
  return retention && { retention, tables: Object.fromEntries(tables) };
}

function countsOf({ followUp }: Job, tallies: Tally[]): Tally['tables'] {
  const tables = combined(
    tallies.map((tally) => tally.tables),
    (left, right) => left + right,
  );
  // A recheck meets the rows that were anonymised before.
  if (followUp) for (const counts of Object.values(tables)) delete counts.anonymized;
  return tables;
}

/** Old copies that a lock or a bucket's soft delete keeps: when each ends, if that is known, and why. */
async function lingeringOf(
  store: BackupStore,
  condemned: StoredObject[],
): Promise<{ ends: (string | undefined)[]; basis: string[]; removable: number }> {
  const locks = [];
  for (const object of condemned) {
    locks.push(
      object.kind === 'soft-deleted'
        ? { basis: "The bucket's soft delete", until: object.purgeAt }
        : await store.objects.lockOn(object),
    );
  }
  const held = locks.filter((lock) => lock !== undefined);
  return {
    ends: held.map(({ until }) => until?.toISOString()),
    basis: held.map(({ basis }) => basis),
    removable: locks.length - held.length,
  };
}

function gapsOf(store: string, tallies: Tally[]): NotCovered[] {
  const gaps = new Map<string, NotCovered>();
  for (const { code, table, column, count } of tallies.flatMap((tally) => tally.gaps)) {
    const place = JSON.stringify([code, table, column]);
    gaps.set(place, { code, store, table, column, count: count && count + (gaps.get(place)?.count ?? 0) });
  }
  return [...gaps.values()];
}
