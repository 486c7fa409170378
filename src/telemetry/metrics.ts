import { collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Ledger } from '../ledger/ledger.js';
import { isClosed, STATES } from '../workflows/messages.js';

// Labels are states, steps and the map's names for stores. None names a request or a person.

const storeSeconds = new Histogram({
  name: 'efface_store_seconds',
  help: 'Time that this worker spent on one visit to a store',
  labelNames: ['store', 'result'],
  buckets: [0.01, 0.05, 0.25, 1, 5, 30, 120, 600, 3600],
  registers: [],
});

export async function timeStore<Result>(store: string, visit: () => Promise<Result>): Promise<Result> {
  const end = storeSeconds.startTimer({ store });
  try {
    const result = await visit();
    end({ result: 'done' });
    return result;
  } catch (error) {
    end({ result: 'stopped' });
    throw error;
  }
}

/** Gives a function that reads the metrics. Those of requests come from the ledger, so every worker reports the same. */
export function metricsOf(ledger: Ledger): { contentType: string; read(): Promise<string> } {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  registry.registerMetric(storeSeconds);
  const gauge = (name: string, help: string): Gauge<'state'> =>
    new Gauge({ name, help, labelNames: ['state'], registers: [registry] });
  const requests = gauge('efface_requests', 'Requests in each state');
  const overdue = gauge('efface_requests_overdue', 'Open requests that are past their deadline');
  const age = gauge('efface_request_oldest_age_seconds', 'Age of the oldest open request');
  const left = gauge(
    'efface_request_nearest_deadline_seconds',
    'Time until the nearest deadline of an open request; negative when past',
  );

  async function read(): Promise<string> {
    const now = new Date();
    const open = STATES.filter((state) => !isClosed(state));
    const [all, late] = await Promise.all([
      ledger.prisma.request.groupBy({ by: ['state'], _count: true, _min: { receivedAt: true, deadline: true } }),
      ledger.prisma.request.groupBy({
        by: ['state'],
        _count: true,
        where: { state: { in: open }, deadline: { lt: now } },
      }),
    ]);
    age.reset();
    left.reset();
    for (const state of STATES) {
      const group = all.find((row) => row.state === state);
      requests.set({ state }, group?._count ?? 0);
      if (isClosed(state)) continue;
      overdue.set({ state }, late.find((row) => row.state === state)?._count ?? 0);
      if (group?._min.receivedAt) age.set({ state }, (now.getTime() - group._min.receivedAt.getTime()) / 1000);
      if (group?._min.deadline) left.set({ state }, (group._min.deadline.getTime() - now.getTime()) / 1000);
    }
    return registry.metrics();
  }
  return { contentType: registry.contentType, read };
}
