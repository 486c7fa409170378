import type { Ledger } from '../ledger/ledger.js';
import { tooMany } from './refusal.js';
import { digestOf } from './secrets.js';

export interface Limit {
  key: string;
  most: number;
}

const ATTEMPT_WINDOW_MS = 15 * 60_000;
const TIDY_MS = 10 * 60_000;

/** Counts in the ledger, so that a limit holds across servers and restarts. Keys are stored as digests. */
export class Counters {
  private tidiedAt = Date.now();

  constructor(private readonly ledger: Ledger) {}

  /** The window opens at the first count. */
  async add(key: string, windowMs: number, amount = 1): Promise<{ count: number; endsAt: Date }> {
    const now = new Date();
    if (now.getTime() - this.tidiedAt > TIDY_MS) {
      this.tidiedAt = now.getTime();
      await this.ledger.prisma.accessCounter.deleteMany({ where: { endsAt: { lt: now } } });
    }
    const endsAt = new Date(now.getTime() + windowMs);
    const [row] = await this.ledger.prisma.$queryRaw<{ count: number; endsAt: Date }[]>`
      INSERT INTO access_counters AS old (key, count, ends_at) VALUES (${this.stored(key)}, ${amount}, ${endsAt})
      ON CONFLICT (key) DO UPDATE SET
        count = CASE WHEN old.ends_at <= ${now} THEN excluded.count ELSE old.count + excluded.count END,
        ends_at = CASE WHEN old.ends_at <= ${now} THEN excluded.ends_at ELSE old.ends_at END
      RETURNING count, ends_at AS "endsAt"`;
    return row ?? { count: amount, endsAt };
  }

  /** Counts an attempt before it is made, so that parallel guesses cannot outrun a limit. A success is not counted. */
  async attempt<Result>(what: string, limits: Limit[], work: () => Promise<Result>): Promise<Result> {
    for (const { key, most } of limits) {
      const { count, endsAt } = await this.add(key, ATTEMPT_WINDOW_MS);
      if (count > most) throw tooMany(what, endsAt.getTime() - Date.now());
    }
    const result = await work();
    await this.ledger.prisma.accessCounter.updateMany({
      where: { key: { in: limits.map(({ key }) => this.stored(key)) }, count: { gt: 0 } },
      data: { count: { decrement: 1 } },
    });
    return result;
  }

  private stored(key: string): string {
    return digestOf(this.ledger, 'counter', key);
  }
}
