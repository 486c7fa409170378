import { BlockedError } from '../../errors.js';
import { type Graph, type Link, type MappedTable, tableId, unlinkingSet } from '../../map/graph.js';
import type { Replacements } from '../../map/table-schema.js';
import type { Change, Filter } from '../../stores/rows.js';
import type { Job } from '../job.js';
import type { ChunkEntry } from '../selection.js';

/** What the map, as it is now, asks for one chunk. */
export interface Work {
  entry: ChunkEntry;
  table: MappedTable;
  /** Absent: the rows are deleted. */
  set?: Replacements;
  /** The link that the rows lose, when that is all that happens to them. */
  unlinks?: Link;
}

export function workIn(job: Job, graph: Graph, store: string): Work[] {
  return job.selection
    .entries(undefined, 'owned', 'retained', 'waiting', 'mentioned', 'unshared')
    .flatMap((entry): Work[] => {
      if (entry.store !== store || entry.settled) return [];
      const table = graph.tables.get(tableId(store, entry.table));
      const link = graph.links.find(({ id }) => id === entry.via);
      const loseLink = entry.fate === 'mentioned' || entry.fate === 'unshared';
      if (!table || (loseLink ? !link : !table.config.erase)) {
        const message = `The map no longer says what happens to rows of ${entry.table} that this erasure selected. Put that back and retry, or waive the store.`;
        throw new BlockedError({ code: 'map_changed', store, table: entry.table, message });
      }
      if (entry.fate === 'waiting' && !getsSetWhileWaiting(table)) return [];
      if (loseLink && link) return [{ entry, table, set: unlinkingSet(link), unlinks: link }];
      if (entry.fate === 'owned' && table.config.erase === 'delete') return [{ entry, table }];
      return Object.keys(table.config.set).length > 0 ? [{ entry, table, set: table.config.set }] : [];
    });
}

/** `retain` applies its `set` now, also to a row that waits for another, so long as that leaves its link alone. */
export function getsSetWhileWaiting({ config: { retain, ownedBy, set } }: MappedTable): boolean {
  return retain !== undefined && !ownedBy.some((link) => [link.column].flat().some((name) => name in set));
}

export function changeOf({ set = {}, unlinks }: Work, guard: Filter): Change {
  // `remove` edits the document, and may leave the link in it.
  const replaces = (to: Replacements[string] | undefined): boolean =>
    to !== undefined && !(typeof to === 'object' && to !== null && 'remove' in to);
  const takesOut = unlinks?.nested && !unlinks.columns.some((name) => replaces(set[name]));
  return takesOut ? { set, unlink: guard[0] } : { set };
}

const doneName = (store: string): string => `rows/${store}/done`;
const SAVE_EVERY_MS = 1000;

/** The chunks that are written, so that a huge erasure resumes where it stopped. */
export class Progress {
  private savedAt = Date.now();
  private long = false;

  private constructor(
    private readonly job: Job,
    private readonly store: string,
    private readonly done: Set<string>,
  ) {}

  static async open(job: Job, store: string): Promise<Progress> {
    return new Progress(job, store, new Set(await job.notebook.get<string[]>(doneName(store))));
  }

  has({ entry }: Work): boolean {
    return this.done.has(entry.id);
  }

  async finish({ entry }: Work): Promise<void> {
    this.done.add(entry.id);
    if (Date.now() - this.savedAt > SAVE_EVERY_MS) await this.save();
  }

  async close(): Promise<void> {
    if (this.long) await this.save();
  }

  /** What was read back as done is not written again: a trigger would copy it again, for ever. */
  async keepOnly(done: Work[]): Promise<void> {
    this.done.clear();
    for (const { entry } of done) this.done.add(entry.id);
    await this.save();
  }

  private async save(): Promise<void> {
    await this.job.notebook.put({ [doneName(this.store)]: [...this.done] });
    this.savedAt = Date.now();
    this.long = true;
  }
}
