import type { FastifyReply } from 'fastify';
import { RateLimiterMemory, RateLimiterRes } from 'rate-limiter-flexible';
import { tooMany } from '../access/refusal.js';
import type { Settings } from './settings.js';

/** Of one server process. They are checked before a body is read. */
export class Limits {
  private readonly addresses: RateLimiterMemory;
  private readonly callers: RateLimiterMemory;
  private uploads = 0;

  constructor(private readonly settings: Settings['limits']) {
    this.addresses = new RateLimiterMemory({ points: settings.perAddress, duration: 60 });
    this.callers = new RateLimiterMemory({ points: settings.perCaller, duration: 60 });
  }

  countAddress(address: string): Promise<void> {
    return count(this.addresses, address, 'calls from this address');
  }

  countCaller(id: string): Promise<void> {
    return count(this.callers, id, 'calls with this credential');
  }

  /** A large body is held in memory, so only a few may be under way. */
  holdUpload({ raw }: FastifyReply): void {
    if (this.uploads >= this.settings.uploads) throw tooMany('uploads at once', 10_000);
    // A caller who has left already will never close again.
    if (raw.destroyed) return;
    this.uploads++;
    raw.once('close', () => this.uploads--);
  }
}

async function count(limiter: RateLimiterMemory, key: string, what: string): Promise<void> {
  await limiter.consume(key).catch((refusal: unknown) => {
    throw refusal instanceof RateLimiterRes ? tooMany(what, refusal.msBeforeNext) : refusal;
  });
}
