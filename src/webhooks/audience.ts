import { setTimeout as sleep } from 'node:timers/promises';
import type { Ledger } from '../ledger/ledger.js';

export interface Audience {
  webhooks: { id: string; events: string[] }[];
  /** Whether any OpenDSR controller has asked for callbacks. */
  controllers: boolean;
}

/** Every change of every request asks who listens, so a process asks the ledger at most this often. */
const KEPT_MS = 500;

const known = new WeakMap<Ledger, { at: number; audience: Promise<Audience> }>();

export function audienceOf(ledger: Ledger): Promise<Audience> {
  const at = performance.now();
  const last = known.get(ledger);
  if (last && at - last.at < KEPT_MS) return last.audience;
  const audience = read(ledger);
  known.set(ledger, { at, audience });
  return audience;
}

/** Returns when no process still has an older audience, so that a new listener misses nothing from then on. */
export async function audienceRenewed(): Promise<void> {
  await sleep(KEPT_MS + 10);
}

async function read({ prepared }: Ledger): Promise<Audience> {
  const [row] = await prepared.$queryRaw<Audience[]>`
    SELECT (SELECT coalesce(json_agg(json_build_object('id', id, 'events', events)), '[]') FROM webhooks WHERE enabled) AS webhooks,
      EXISTS (SELECT FROM opendsr_requests) AS controllers`;
  return row ?? { webhooks: [], controllers: false };
}
