import { randomUUID } from 'node:crypto';
import type { StoredObject } from '../../stores/objects/object-store.js';
import { KeySet } from '../key-set.js';
import { digestOf } from './doubts.js';
import type { Site } from './site.js';

/** The first letter of a mark says what it counts. */
const COUNTS: Record<string, string> = { k: 'deleted', v: 'versions', m: 'markers', u: 'uploads', l: 'links' };

const markOfKey = (key: string): string => `k${digestOf(key)}`;

/** Digests that stand for an object in the counts. They stay the same when an old version becomes the current one. */
export function marksOf({ key, kind, version, hardLinked }: StoredObject): string[] {
  const marks = [markOfKey(key)];
  const letter = kind === 'marker' ? 'm' : kind === 'upload' ? 'u' : kind === 'link' || hardLinked ? 'l' : 'v';
  if (letter !== 'v' || version) marks.push(letter + digestOf(`${version} ${key}`));
  return marks;
}

export function tallyEntry({ shelf }: Site, marks: string[]): Record<string, string[]> {
  return { [`${shelf}tally/${randomUUID()}`]: marks };
}

/** Notes objects before they are removed, so that a crash loses none from the counts and a retry adds none. */
export function noteRemoval(site: Site, objects: StoredObject[]): Promise<void> {
  return site.job.notebook.put(tallyEntry(site, objects.flatMap(marksOf)));
}

export class Tally {
  readonly counts: Record<string, number> = {};
  private readonly seen = new KeySet();

  /** Counts each mark once. */
  count(marks: string[]): void {
    for (const mark of marks) {
      if (!this.seen.add(mark)) continue;
      const name = COUNTS[mark.charAt(0)] ?? '';
      this.counts[name] = (this.counts[name] ?? 0) + 1;
    }
  }

  /** What is still there is never counted as removed. Call it before `countNoted`. */
  exclude(object: StoredObject): void {
    for (const mark of marksOf(object)) this.seen.add(mark);
  }

  hasSeen(key: string): boolean {
    return this.seen.has(markOfKey(key));
  }

  async countNoted({ job, shelf }: Site): Promise<void> {
    for (const name of await job.notebook.names(`${shelf}tally/`))
      this.count((await job.notebook.get<string[]>(name)) ?? []);
  }
}

/** Counts keys under headings. A key counts once, under the first that it is given. */
export class KeyCounts<Heading extends string> {
  readonly counts: Partial<Record<Heading, number>> = {};
  private readonly seen = new KeySet();

  add(key: string, heading: Heading): void {
    if (this.seen.add(key)) this.counts[heading] = (this.counts[heading] ?? 0) + 1;
  }
}
