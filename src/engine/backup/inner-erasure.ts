import type { NotCovered } from '../../certificate.js';
import { BlockedError } from '../../errors.js';
import { checkRows } from '../../map/check/rows.js';
import type { Graph } from '../../map/graph.js';
import { ROUNDS } from '../../stops.js';
import type { BackupConfig } from '../../stores/backup/kinds.js';
import type { Job, Subject } from '../job.js';
import { eraseRows, verifyRows } from '../rows/eraser.js';
import { THEIRS } from '../rows/findings.js';
import { identityOf } from '../rows/identity.js';
import { Walk } from '../rows/walk.js';
import { workIn } from '../rows/work.js';
import { openJob } from '../run.js';
import { type Residue, sweep } from '../sweep.js';
import type { BackupSite } from './backup-site.js';
import { stillInBackup } from './faults.js';
import { hasRows } from './fitted-map.js';
import type { Likeness } from './likeness.js';
import type { Tally } from './logbook.js';
import { type Marks, marksIn, takeMarked } from './retained.js';
import { homeId, isNamed, retentionIn } from './source.js';
import { SubjectThen } from './subject-then.js';

/** What a request brings to every backup. */
export interface Brief {
  job: Job;
  likeness?: Likeness;
  reusedKeys: BackupConfig['reusedKeys'];
  marks: Marks[];
}

/** One request's erasure inside one backup, by the engine that erased the live database. */
export class InnerErasure {
  private constructor(
    private readonly site: BackupSite,
    private readonly job: Job,
    private readonly stores: string[],
    readonly gaps: NotCovered[],
  ) {}

  /** Finds the subject's rows. It changes nothing, and throws what would block the request. */
  static async select(site: BackupSite, brief: Brief): Promise<InnerErasure> {
    const { job: outer, marks } = brief;
    const stores = [site.store, ...site.neighbours(outer)];
    const graph = await site.graph(stores);
    const gaps = [...site.gaps];
    const subject = await subjectIn(site, graph, brief, gaps);
    const { receivedAt, now, signal } = outer;
    // As a follow-up, the walk also takes up what was awaited.
    const job = await openJob(site, subject, { receivedAt, now, signal, followUp: true });
    await seedFromNeighbours(job, outer, graph, site.store);
    const walk = new Walk(job, graph, new Set([site.store]));
    const untaken = await takeMarked(walk.findings, site.store, marks, !isNamed(outer.subject));
    await walk.run();
    gaps.push(...(await untaken()));
    const erasure = new InnerErasure(site, job, stores, gaps);
    await erasure.check(graph);
    return erasure;
  }

  async hasWork(): Promise<boolean> {
    return workIn(this.job, await this.site.graph(this.stores), this.site.store).length > 0;
  }

  async erase(): Promise<void> {
    const { job, site } = this;
    const graph = await site.graph(this.stores);
    const hasTriggers = [...graph.tables.values()].some(
      ({ store, shape }) => store === site.store && shape.triggers.length > 0,
    );
    for (let round = 1; round <= ROUNDS && (await this.hasWork()); round++) {
      await eraseRows(job, graph, site.store);
      // Only a trigger can make more to erase. All else is found out when the new file is read back.
      if (!hasTriggers || !(await verifyRows(job, graph, [site.store])).get(site.store)?.remaining) return;
    }
  }

  async residue(): Promise<Residue[]> {
    return (await sweep(this.job, await this.site.graph([this.site.store]))).residue;
  }

  /** Reads back, by the selection and by every link, in this backup or in the one that was written from it. */
  async verify({ stores, graph: graphOf, store }: BackupSite): Promise<{ tally: Tally; marks: Marks[] }> {
    if (!this.job.selection.entries().some((entry) => entry.store === store))
      return { tally: { tables: {}, gaps: this.gaps }, marks: [] };
    const job: Job = { ...this.job, stores, graph: graphOf };
    const graph = await graphOf(this.stores);
    const verdict = (await verifyRows(job, graph, [store])).get(store);
    if (!verdict || verdict.remaining > 0) throw stillInBackup(verdict?.tables);
    const tally = { tables: verdict.report.tables ?? {}, retention: retentionIn(job, store), gaps: this.gaps };
    return { tally, marks: await marksIn(job, graph, store) };
  }

  /** A fault of the map matters here only in a table that has rows of the subject's. */
  private async check(graph: Graph): Promise<void> {
    const { job, site } = this;
    const touched = new Set(
      job.selection.entries().flatMap(({ store, table }) => (store === site.store ? [table] : [])),
    );
    const problems = (await checkRows(job.map, graph, job.stores, job.subject.kind)).filter(
      ({ store }) => store === site.store,
    );
    const blocking = problems.filter(({ code, table = '' }) => {
      if (code.startsWith('undecided_') || code === 'uncovered_link') return false;
      return code !== 'bad_link' && touched.has(table);
    });
    if (blocking.length > 0) throw new BlockedError(...blocking);
    for (const { code, table = '', column } of problems) {
      if (
        code === 'undecided_column' ? !touched.has(table) : !hasRows(graph.schemas.get(site.store)?.tables.get(table))
      )
        continue;
      if (code.startsWith('undecided_')) this.gaps.push({ code, table, column });
      if (code === 'bad_link' || code.startsWith('unknown_')) this.gaps.push({ code: 'older_schema', table, column });
    }
  }
}

async function subjectIn(
  site: BackupSite,
  graph: Graph,
  { job, likeness, reusedKeys }: Brief,
  gaps: NotCovered[],
): Promise<Subject> {
  const { kind, identifiers } = job.subject;
  const config = site.map.subjects[kind];
  if (!isNamed(job.subject) || !config) return { kind, identifiers: {} };
  if (config.store !== site.store) return job.subject;
  const home = graph.tables.get(homeId(job));
  if (!home) {
    if ([...graph.tables.values()].some(({ shape }) => hasRows(shape)))
      gaps.push({ code: 'older_schema', table: config.table });
    return { kind, identifiers };
  }
  const identity = identityOf(site.map, home);
  const then = new SubjectThen(
    job,
    site.copy.rows,
    config,
    home,
    identity,
    likeness ?? { keyColumns: identity },
    reusedKeys,
  );
  const subject = await then.find();
  gaps.push(...then.gaps);
  return subject;
}

/** What the request selected in other databases leads into the backup as it led into the live one. */
async function seedFromNeighbours(inner: Job, outer: Job, graph: Graph, store: string): Promise<void> {
  const inward = graph.links.filter(({ kind, from }) => kind === 'owns' && from.store !== store).map(({ id }) => id);
  for (const entry of outer.selection.entries(undefined, ...THEIRS)) {
    const wanted = entry.store === store ? inward.includes(entry.via ?? '') : graph.schemas.has(entry.store);
    if (wanted) await inner.selection.add(entry, await outer.selection.load(entry));
  }
}
