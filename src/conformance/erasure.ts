import assert from 'node:assert/strict';
import type { StoreReport } from '../certificate.js';
import type { Job, Subject } from '../engine/job.js';
import { MemoryNotebook, type Notebook } from '../engine/notebook.js';
import { eraserOf, eraseStore, selectAll, verifyStores } from '../engine/phases.js';
import { callInputOf } from '../engine/remote.js';
import { resolveSubject } from '../engine/resolve.js';
import { openJob } from '../engine/run.js';
import type { Site } from '../engine/site.js';
import { ROUNDS, type Verification } from '../stops.js';
import type { RemoteAnswer } from '../stores/remote.js';
import type { Fixture } from './fixture.js';

const MOST_STEPS = 50;

class Crash extends Error {}

/** One request, driven as the workflow drives it: each step starts afresh from what the notebook holds. */
export class Erasure {
  /** The work stops dead at this pause or write to the notebook, counting from 1, and its step is run again. */
  crashAt?: number;
  crashed = false;
  /** Called each time that someone else has answered. */
  afterAnswer?: () => Promise<void>;
  private readonly notebook = new MemoryNotebook();
  private stores: string[] = [];
  private moments = 0;

  private constructor(
    private readonly site: Site,
    private readonly fixture: Fixture,
    private readonly tested: string,
    private readonly subject: Subject,
  ) {}

  /** Goes as far as the selection. */
  static async begin(site: Site, fixture: Fixture, tested: string, id: string): Promise<Erasure> {
    const erasure = new Erasure(site, fixture, tested, await resolveSubject(site, 'person', { id }));
    const { stops } = await erasure.step(selectAll);
    erasure.stores = stops.toSorted((left, right) => left.after.length - right.after.length).map(({ store }) => store);
    return erasure;
  }

  async erase(again = false): Promise<void> {
    for (const store of this.stores) {
      let answer: RemoteAnswer | undefined;
      for (let steps = 0; ; steps++) {
        assert.ok(steps < MOST_STEPS, 'The store never finishes');
        const unfinished = await this.step((job) =>
          eraseStore(job, store, { answer, select: again && eraserOf(job, store) !== undefined }),
        );
        if (!unfinished) break;
        assert.ok(this.fixture.answer, 'The store waits for someone, so its fixture needs answer()');
        const input = unfinished.kind === 'call' ? await callInputOf(this.notebook, store) : undefined;
        answer = await this.fixture.answer({ ...unfinished, input });
        await this.afterAnswer?.();
      }
    }
  }

  verify(): Promise<Verification> {
    return this.step((job) => verifyStores(job, this.stores));
  }

  /** Erases and verifies until nothing remains, and gives the tested store's line of the certificate. */
  async finish(): Promise<StoreReport> {
    for (let round = 1; round <= ROUNDS; round++) {
      await this.erase(round > 1);
      const { stillPresent, reports } = await this.verify();
      const report = reports.find(({ store }) => store === this.tested);
      if (stillPresent.length === 0 && report) return report;
    }
    assert.fail(`Verification still finds the person after ${ROUNDS} rounds`);
  }

  private async step<Result>(work: (job: Job) => Promise<Result>): Promise<Result> {
    const moment = async (): Promise<void> => {
      if (this.crashAt === undefined || ++this.moments !== this.crashAt) return;
      this.crashed = true;
      throw new Crash();
    };
    const notebook: Notebook = {
      get: (name) => this.notebook.get(name),
      names: (prefix) => this.notebook.names(prefix),
      remove: (prefix) => this.notebook.remove(prefix),
      put: async (entries) => {
        await moment();
        await this.notebook.put(entries);
        await moment();
      },
    };
    const given = { notebook, checkpoint: moment, request: 'conformance', secret: (purpose: string) => purpose };
    try {
      return await work(await openJob(this.site, this.subject, given));
    } catch (error) {
      if (error instanceof Crash) return this.step(work);
      throw error;
    }
  }
}
