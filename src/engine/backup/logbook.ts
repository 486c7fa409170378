import type { NotCovered } from '../../certificate.js';
import type { Problem } from '../../problem.js';
import { stampOf } from '../../stores/backup/backup-store.js';
import type { StoredObject } from '../../stores/objects/object-store.js';
import type { Job } from '../job.js';
import type { Notebook } from '../notebook.js';
import type { Likeness } from './likeness.js';
import { digestOf } from './listed.js';
import type { Marks } from './retained.js';
import { merged, type Retention } from './source.js';

type Counts = Record<string, number>;

/** What one request found in one backup. */
export interface Tally {
  tables: Record<string, Counts>;
  retention?: Retention;
  gaps: NotCovered[];
  rewritten?: boolean;
}

/** How a pass ended for one request. */
export type Outcome = { kind: 'done' } | { kind: 'blocked' | 'passing'; problems: Problem[] };

/** What stays true until a follow-up has a reason to open the backups again. */
export interface Standing {
  retention: Retention;
  tables: Record<string, Counts>;
}

/** One request's notes on one backup store. The pass writes them, and the request's own steps read them. */
export class Logbook {
  private readonly prefix: string;
  private readonly notebook: Notebook;
  private readonly mapDigest: string;

  constructor({ notebook, map }: Job, store: string) {
    this.notebook = notebook;
    this.mapDigest = map.digest;
    this.prefix = `backup/${store}/`;
  }

  get(name: 'outcome'): Promise<Outcome | undefined>;
  get(name: 'likeness'): Promise<Likeness | undefined>;
  get(name: 'standing'): Promise<Standing | undefined>;
  get(name: string): Promise<unknown> {
    return this.notebook.get(this.prefix + name);
  }

  put(entries: { outcome?: Outcome; likeness?: Likeness }): Promise<void> {
    return this.notebook.put(this.named(Object.entries(entries)));
  }

  forgetOutcome(): Promise<void> {
    return this.notebook.remove(`${this.prefix}outcome`);
  }

  /** `clean` copies have been read and hold nothing that should be gone. `condemned` ones may, and must go whole. */
  async copies(state: 'clean' | 'condemned'): Promise<(object: StoredObject) => boolean> {
    const names = new Set(await this.notebook.names(`${this.prefix}${state}/`));
    return (object) => names.has(this.prefix + this.copyName(state, object));
  }

  async note(state: 'clean' | 'condemned', objects: StoredObject[]): Promise<void> {
    if (objects.length > 0)
      await this.notebook.put(this.named(objects.map((object) => [this.copyName(state, object), true])));
  }

  /** A backup that is gone through again has lost the rows that were counted, so the larger count stands. */
  async count(key: string, tally: Tally, marks: Marks[]): Promise<void> {
    const name = `tallies/${digestOf(key)}`;
    const before = await this.notebook.get<Tally>(this.prefix + name);
    const kept: Tally = {
      tables: combined([before?.tables ?? {}, tally.tables], Math.max),
      retention: merged([before?.retention, tally.retention]),
      gaps: tally.gaps,
      rewritten: before?.rewritten || tally.rewritten,
    };
    await this.notebook.put(this.named([[name, kept], ...markEntries('marks', marks)]));
  }

  async addMarks(marks: Marks[]): Promise<void> {
    if (marks.length > 0) await this.notebook.put(this.named(markEntries('marks', marks)));
  }

  tallies(): Promise<Tally[]> {
    return this.all<Tally>('tallies');
  }

  /** Those that this job has made, or those that it was given by the one before. */
  marks(which: 'marks' | 'inherited'): Promise<Marks[]> {
    return this.all<Marks>(which);
  }

  /** The entries that a follow-up starts with. */
  bequest(marks: Marks[], condemned: StoredObject[], standing: Standing | undefined): Record<string, unknown> {
    return this.named([
      ...markEntries('inherited', marks),
      ...condemned.map((object): [string, unknown] => [this.copyName('condemned', object), true]),
      ...(standing ? [['standing', standing] as [string, unknown]] : []),
    ]);
  }

  private async all<Entry>(folder: string): Promise<Entry[]> {
    const names = await this.notebook.names(`${this.prefix}${folder}/`);
    return (await Promise.all(names.map((name) => this.notebook.get<Entry>(name)))) as Entry[];
  }

  /** A copy is clean only by the map that it was read with. */
  private copyName(state: 'clean' | 'condemned', object: StoredObject): string {
    return `${state}/${digestOf(stampOf(object) + (state === 'clean' ? this.mapDigest : ''))}`;
  }

  private named(entries: [string, unknown][]): Record<string, unknown> {
    return Object.fromEntries(entries.map(([name, entry]) => [this.prefix + name, entry]));
  }
}

/** Named by their content, since most backups hold the same retained rows. */
function markEntries(folder: string, marks: Marks[]): [string, unknown][] {
  return marks.map((item) => [`${folder}/${digestOf(JSON.stringify(item))}`, item]);
}

export function combined(
  all: Record<string, Counts>[],
  join: (left: number, right: number) => number,
): Record<string, Counts> {
  const tables = new Map<string, Counts>();
  for (const [table, counts] of all.flatMap((one) => Object.entries(one))) {
    const sum = tables.get(table) ?? {};
    for (const [name, count] of Object.entries(counts)) sum[name] = join(sum[name] ?? 0, count);
    tables.set(table, sum);
  }
  return Object.fromEntries(tables);
}
