import { setTimeout as sleep } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Store } from '../stores/store.js';

export interface Throttle {
  concurrency?: number;
  perSecond?: number;
}

const TARGET_MS = 200;
const paces = new WeakMap<Store, Pace>();

/** One store's limits, shared by all of a worker's requests. */
export class Pace {
  private readonly limit: LimitFunction;
  private freeAt = 0;

  private constructor(private readonly throttle: Throttle) {
    this.limit = pLimit(throttle.concurrency ?? 8);
  }

  static of(store: Store, throttle: Throttle = {}): Pace {
    const pace = paces.get(store) ?? new Pace(throttle);
    paces.set(store, pace);
    return pace;
  }

  /** Runs one write of `size` items when the limits allow it. */
  async run<Result>(size: number, write: () => Promise<Result>): Promise<Result> {
    if (this.throttle.perSecond) {
      const startAt = Math.max(this.freeAt, Date.now());
      this.freeAt = startAt + (size * 1000) / this.throttle.perSecond;
      await sleep(startAt - Date.now());
    }
    return this.limit(write);
  }

  /** A batch size for one run of like writes, which adapts so that each stays short. */
  batches(most: number): Batches {
    // Under a rate limit, small batches spread the load evenly instead of in bursts.
    return new Batches(Math.min(most, Math.ceil((this.throttle.perSecond ?? Infinity) / 20)));
  }
}

export class Batches {
  size: number;

  constructor(private readonly most: number) {
    this.size = Math.min(most, 1000);
  }

  /** Tells it how long a write of `count` items took. */
  took(count: number, milliseconds: number): void {
    if (count < this.size && milliseconds < TARGET_MS) return;
    const fitting = Math.ceil((count * TARGET_MS) / Math.max(milliseconds, 1));
    this.size = Math.min(this.most, this.size * 5, Math.max(fitting, 50));
  }
}
