import { BlockedError, problemsOf } from '../../errors.js';
import type { Problem } from '../../problem.js';
import type { BackupStore } from '../../stores/backup/backup-store.js';
import type { StoredObject } from '../../stores/objects/object-store.js';
import type { Job } from '../job.js';
import { graphAround } from '../phases.js';
import { inBackup } from './faults.js';
import type { Brief } from './inner-erasure.js';
import { Logbook, type Outcome } from './logbook.js';
import { marksIn } from './retained.js';

/** One request in a pass. What goes wrong for it holds up none of the others. */
export class Rider {
  readonly book: Logbook;
  readonly brief: Brief;
  isClean: (object: StoredObject) => boolean = () => false;
  /** It takes no further part: it met a passing fault, or must pause. */
  left = false;
  private readonly problems: Problem[] = [];
  private fault: Problem[] | undefined;

  constructor(
    readonly job: Job,
    private readonly store: BackupStore,
  ) {
    this.book = new Logbook(job, store.name);
    this.brief = { job, marks: [], reusedKeys: store.config.reusedKeys };
  }

  async board(): Promise<void> {
    const { job, book, brief } = this;
    const { of } = this.store.config;
    if (!job.waived.includes(of)) await book.addMarks(await marksIn(job, await graphAround(job, of), of));
    brief.marks = [...(await book.marks('inherited')), ...(await book.marks('marks'))];
    brief.likeness = await book.get('likeness');
    this.isClean = await book.copies('clean');
  }

  /** False when a legal hold or the nightly window stops it. Its own workflow then meets the same, and waits. */
  async mayGoOn(): Promise<boolean> {
    await this.job.checkpoint().catch(() => {
      this.job.signal.throwIfAborted();
      this.left = true;
    });
    return !this.left;
  }

  /** Gives undefined if the work failed, and notes why. */
  async attempt<Result>(
    object: StoredObject | undefined,
    work: () => Promise<Result>,
  ): Promise<{ result: Result } | undefined> {
    try {
      return { result: await work() };
    } catch (error) {
      this.fail(object, error);
      return undefined;
    }
  }

  fail(object: StoredObject | undefined, error: unknown): void {
    this.job.signal.throwIfAborted();
    const { name: store } = this.store;
    // A fault in our own code will not pass by itself either.
    const lasting =
      error instanceof BlockedError || ((error instanceof TypeError || error instanceof RangeError) && !error.cause);
    if (lasting)
      this.problems.push(
        ...problemsOf(error).map((problem) => (object ? inBackup(store, object, problem) : { ...problem, store })),
      );
    else this.fault = problemsOf(error);
    this.left ||= !lasting || !object;
  }

  /** Undefined when it only paused. */
  outcome(): Outcome | undefined {
    if (this.fault) return { kind: 'passing', problems: this.fault };
    if (this.problems.length > 0) return { kind: 'blocked', problems: this.problems.slice(0, 50) };
    return this.left ? undefined : { kind: 'done' };
  }
}
