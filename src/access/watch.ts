import type { Ledger } from '../ledger/ledger.js';
import type { Json } from '../problem.js';
import { inHours } from './conditions.js';
import type { Counters } from './counters.js';
import type { Principal } from './principal.js';
import type { AccessSettings } from './settings.js';

export type Anomaly = 'denial_burst' | 'reveal_burst' | 'unusual_volume' | 'odd_hours';

/** Tells the webhooks. It may be repeated with the same `once`. */
export type Alarm = (anomaly: Anomaly, data: Record<string, Json>, once: string) => Promise<void>;

export interface Attempt {
  /** Such as `POST /v1/erasures/:id/approve`: the pattern, never the URL. */
  route: string;
  address: string;
  scope?: string;
  subject?: string;
  request?: string;
}

type Watched = Pick<Principal, 'id' | 'actor'> & Partial<Principal>;

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const BURST_MS = 5 * MINUTE_MS;
/** The log is for ever, so no caller may fill it. */
const MOST_DENIALS_RECORDED = 200;

/** Puts grants and denials in the audit chain, and raises an event for what looks unusual. */
export class Watch {
  private reads = { hour: 0, recorded: new Set<string>() };

  constructor(
    private readonly ledger: Ledger,
    private readonly counters: Counters,
    private readonly alerts: AccessSettings['alerts'],
    private readonly alarm: Alarm,
  ) {}

  async granted({ actor, via, credential }: Principal, attempt: Attempt, once?: string): Promise<void> {
    await this.ledger.audit.append({ event: 'access_granted', actor, detail: { ...attempt, via, credential }, once });
  }

  /** A page that is open reads every few seconds, so the same read is recorded once an hour. */
  async grantedRead(principal: Principal, attempt: Attempt): Promise<void> {
    const hour = Math.floor(Date.now() / HOUR_MS);
    if (hour !== this.reads.hour) this.reads = { hour, recorded: new Set() };
    const key = `read/${principal.credential ?? principal.id}/${attempt.route}/${attempt.request ?? ''}/${hour}`;
    if (this.reads.recorded.has(key)) return;
    await this.granted(principal, attempt, key);
    this.reads.recorded.add(key);
  }

  /** All who are not known share one count. */
  async denied(caller: Watched | undefined, attempt: Attempt, code: string): Promise<void> {
    const count = await this.count('denial_burst', caller, BURST_MS, this.alerts.denials);
    if (count > MOST_DENIALS_RECORDED) return;
    const detail = { ...attempt, code, via: caller?.via, credential: caller?.credential };
    await this.ledger.audit.append({ event: 'access_denied', actor: caller?.actor, detail });
  }

  async revealed(principal: Principal): Promise<void> {
    await this.count('reveal_burst', principal, BURST_MS, this.alerts.reveals);
  }

  async requested(principal: Principal, erasures = 1): Promise<void> {
    await this.count('unusual_volume', principal, HOUR_MS, this.alerts.erasures, erasures);
  }

  /** Services work at all hours. A person who changes something at night is news, once a night. */
  async acted(principal: Principal): Promise<void> {
    if (principal.personId && !inHours(new Date(), this.alerts.usualHours))
      await this.count('odd_hours', principal, 12 * HOUR_MS, 1);
  }

  private async count(
    anomaly: Anomaly,
    caller: Watched | undefined,
    windowMs: number,
    threshold: number,
    amount = 1,
  ): Promise<number> {
    const principal = caller?.id ?? 'unknown';
    const { count, endsAt } = await this.counters.add(`${anomaly}/${principal}`, windowMs, amount);
    if (count < threshold || count - amount >= threshold) return count;
    const once = `${anomaly}/${principal}/${endsAt.getTime()}`;
    const data = { principal, count, withinSeconds: windowMs / 1000 };
    await this.ledger.audit.append({ event: 'anomaly', actor: caller?.actor, detail: { anomaly, ...data }, once });
    await this.alarm(anomaly, data, once);
    return count;
  }
}
