import type { Ledger } from '../ledger/ledger.js';
import { isClosed, STATES } from '../workflows/messages.js';
import type { ReportOptions } from './period-report.js';
import {
  DAY_MS,
  isOverdue,
  isPending,
  medianOf,
  type RequestFacts,
  type RequestFilter,
  readFacts,
} from './request-facts.js';
import type { Overview } from './shapes.js';

const NEAR_DAYS = 7;
const MOST_LISTED = 8;

const dayOf = (time: Date): string => time.toISOString().slice(0, 10);

/** What needs someone now, and the last `days` days in UTC, today included. */
export async function overviewOf(
  ledger: Ledger,
  days: number,
  { visible = {}, now = new Date() }: ReportOptions = {},
): Promise<Overview> {
  const start = new Date(Date.parse(dayOf(now)) - (days - 1) * DAY_MS);
  const series = new Map<string, { received: number; took: number[] }>();
  for (let at = 0; at < days; at++)
    series.set(dayOf(new Date(start.getTime() + at * DAY_MS)), { received: 0, took: [] });

  const relevant: RequestFilter[] = [
    { state: { in: STATES.filter((state) => !isClosed(state)) } },
    { receivedAt: { gte: start } },
    { closedAt: { gte: start } },
  ];
  const near = new Date(now.getTime() + NEAR_DAYS * DAY_MS);
  const [needsPerson, nearDeadline] = [new Listing(), new Listing()];
  const totals = { open: 0, overdue: 0 };
  for await (const facts of readFacts(ledger, { AND: [visible, { OR: relevant }] })) {
    const received = series.get(dayOf(facts.receivedAt));
    if (received) received.received++;
    if (facts.completedAt) series.get(dayOf(facts.completedAt))?.took.push(facts.daysToComplete ?? 0);
    if (!isClosed(facts.state)) totals.open++;
    if (isOverdue(facts, now)) totals.overdue++;
    if (waitsForPerson(facts)) needsPerson.add(facts);
    if (isPending(facts) && facts.deadline && facts.deadline <= near) nearDeadline.add(facts);
  }

  const took = [...series.values()].flatMap((day) => day.took);
  return {
    ...totals,
    needsPerson: needsPerson.result(),
    nearDeadline: nearDeadline.result(),
    completed: took.length,
    medianDays: medianOf(took),
    days: [...series].map(([day, { received, took }]) => ({
      day,
      received,
      completed: took.length,
      medianDays: medianOf(took),
    })),
  };
}

function waitsForPerson({ state, status }: RequestFacts): boolean {
  const hasTask = Object.values(status.stores ?? {}).some(
    (store) => store.type === 'manual' && store.state === 'waiting',
  );
  return state === 'blocked' || state === 'awaiting_approval' || (hasTask && !isClosed(state));
}

/** Counts them all, and keeps the few whose deadlines are first. */
class Listing {
  private total = 0;
  private first: RequestFacts[] = [];

  add(facts: RequestFacts): void {
    const due = ({ deadline, receivedAt }: RequestFacts): number => (deadline ?? receivedAt).getTime();
    this.total++;
    this.first = [...this.first, facts].sort((one, other) => due(one) - due(other)).slice(0, MOST_LISTED);
  }

  result(): Overview['needsPerson'] {
    const items = this.first.map(({ id, subject, state, deadline, requestedBy, status }) => ({
      id,
      subject,
      state,
      deadline: deadline?.toISOString(),
      requestedBy,
      codes: [...new Set(status.problems?.map(({ code }) => code))],
    }));
    return { total: this.total, items };
  }
}
