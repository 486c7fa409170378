import { BlockedError } from '../../errors.js';
import type { Graph, MappedTable } from '../../map/graph.js';
import type { Problem } from '../../problem.js';
import { type Filter, PAGE_ROWS, type RowStore, type Target } from '../../stores/rows.js';
import type { Job } from '../job.js';
import { type Batches, Pace } from '../pace.js';
import { hasStableKey } from './identity.js';
import { childrenFirst } from './order.js';
import { mapSideBySide } from './side-by-side.js';
import { guarded } from './targets.js';
import { changeOf, Progress, type Work, workIn } from './work.js';

interface Batch extends Target {
  size: number;
  guard: Filter;
}

const isStillReferenced = (error: unknown): error is BlockedError =>
  error instanceof BlockedError && error.problems.some(({ code }) => code === 'still_referenced');

/** Applies the selection to one store: children before parents, in batches. */
export class Writer {
  private readonly pace: Pace;
  private readonly sizes = new Map<MappedTable, Batches>();

  constructor(
    private readonly job: Job,
    private readonly graph: Graph,
    private readonly store: RowStore,
  ) {
    this.pace = Pace.of(store, store.config.throttle);
  }

  /** Gives the store's refusal, if it stopped at a row that something still points at. */
  async run(): Promise<Problem | undefined> {
    const progress = await Progress.open(this.job, this.store.name);
    const works = workIn(this.job, this.graph, this.store.name).filter((work) => !progress.has(work));
    const tables = [...new Set(works.map(({ table }) => table))];
    try {
      const groups = childrenFirst(tables, (child, parent) => this.pointsAt(child, parent));
      for (const wave of this.inWaves(groups))
        await mapSideBySide(this.job, wave, (group) => this.writeGroup(group, works, progress));
      return undefined;
    } catch (error) {
      // A row came late and points at one of ours. Verification finds it, decides it, and sends us round again.
      if (!isStillReferenced(error)) throw error;
      return error.problems[0];
    } finally {
      await progress.close();
    }
  }

  /** Runs of groups that can go side by side: none points at another, and no trigger ties them in ways unknown. */
  private inWaves(groups: MappedTable[][]): MappedTable[][][] {
    const waves: MappedTable[][][] = [];
    for (const group of groups) {
      const wave = waves.at(-1) ?? [];
      const earlier = wave.flat();
      const isFree =
        [...earlier, ...group].every(({ shape }) => shape.triggers.length === 0) &&
        !earlier.some((child) => group.some((parent) => this.pointsAt(child, parent)));
      if (wave.length > 0 && isFree) wave.push(group);
      else waves.push([group]);
    }
    return waves;
  }

  private async writeGroup(group: MappedTable[], all: Work[], progress: Progress): Promise<void> {
    const works = group.flatMap((table) => all.filter((work) => work.table === table));
    // A row's own `set` comes before any unlinking, which could change what its guard looks for.
    for (const table of group) {
      await this.writeAll(
        works.filter((work) => work.table === table && work.set && !work.unlinks),
        progress,
      );
    }
    for (const work of works.filter(({ unlinks }) => unlinks)) await this.writeAll([work], progress);
    await this.deleteGroup(
      works.filter(({ set }) => !set),
      progress,
    );
  }

  private pointsAt(child: MappedTable, parent: MappedTable): boolean {
    return hasForeignKey(child, parent) || this.graph.links.some(({ from, to }) => from === child && to === parent.id);
  }

  /** Chunks of one table. Where it has a key they share no row, and so can go side by side. */
  private async writeAll(works: Work[], progress: Progress): Promise<void> {
    const writeOne = async (work: Work): Promise<void> => {
      for await (const batch of this.batches(work)) {
        const { store } = this;
        await this.write(work.table, batch.size, () =>
          work.set ? store.update(batch, changeOf(work, batch.guard)) : store.delete([batch]),
        );
      }
      await progress.finish(work);
    };
    if (works.every(({ table }) => hasStableKey(table))) await mapSideBySide(this.job, works, writeOne);
    else for (const work of works) await writeOne(work);
  }

  private async deleteGroup(works: Work[], progress: Progress): Promise<void> {
    const tables = [...new Set(works.map(({ table }) => table))];
    for (const group of childrenFirst(tables, hasForeignKey)) {
      const inGroup = group.flatMap((table) => works.filter((work) => work.table === table));
      if (group.some((table) => group.some((other) => hasForeignKey(table, other)))) {
        await this.deleteCycle(inGroup);
        for (const work of inGroup) await progress.finish(work);
      } else await this.writeAll(inGroup, progress);
    }
  }

  /** Rows that point at each other go in one transaction. Of a large group, only those that cannot go sooner do. */
  private async deleteCycle(works: Work[]): Promise<void> {
    const large = works.reduce((sum, { entry }) => sum + entry.count, 0) > PAGE_ROWS;
    const tangled: Batch[] = [];
    // Rows mostly point at older ones, so the newest go first.
    for (const work of works.toReversed()) {
      for await (const batch of this.batches(work, true)) {
        if (!large || !(await this.tryDelete(work.table, batch))) tangled.push(batch);
      }
    }
    if (tangled.length === 0) return;
    await this.job.checkpoint();
    await this.pace.run(
      tangled.reduce((sum, { size }) => sum + size, 0),
      () => this.store.delete(tangled),
    );
  }

  private async tryDelete(table: MappedTable, batch: Batch): Promise<boolean> {
    try {
      await this.write(table, batch.size, () => this.store.delete([batch]));
      return true;
    } catch (error) {
      if (isStillReferenced(error)) return false;
      throw error;
    }
  }

  private sizeFor(table: MappedTable): Batches {
    const sizes = this.sizes.get(table) ?? this.pace.batches(PAGE_ROWS);
    this.sizes.set(table, sizes);
    return sizes;
  }

  private async *batches({ entry, table }: Work, newestFirst = false): AsyncGenerator<Batch> {
    const chunk = await this.job.selection.load(entry);
    const all = newestFirst ? chunk.rows.toReversed() : chunk.rows;
    for (let at = 0; at < all.length; ) {
      // Rows with no key cannot be split here. The store batches them.
      const size = chunk.keyless ? all.length : this.sizeFor(table).size;
      const rows = size >= all.length && at === 0 ? chunk.rows : all.slice(at, at + size);
      at += rows.length;
      yield { table: table.name, filter: guarded(chunk, rows), size: rows.length, guard: chunk.guard };
    }
  }

  private async write(table: MappedTable, size: number, statement: () => Promise<number>): Promise<void> {
    await this.job.checkpoint();
    await this.pace.run(size, async () => {
      const started = performance.now();
      await statement();
      this.sizeFor(table).took(size, performance.now() - started);
    });
  }
}

function hasForeignKey(child: MappedTable, parent: MappedTable): boolean {
  return child.shape.foreignKeys.some(({ table }) => table === parent.name);
}
