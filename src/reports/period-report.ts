import { DateTime } from 'luxon';
import { UsageError } from '../errors.js';
import type { Ledger } from '../ledger/ledger.js';
import { BYTE_ORDER_MARK, type Cell, csvLine } from './csv.js';
import {
  DAY_MS,
  isOverdue,
  medianOf,
  type RequestFacts,
  type RequestFilter,
  readFacts,
  rounded,
  wasLate,
} from './request-facts.js';
import type { PeriodReport } from './shapes.js';

/** Days in UTC, both included. A request belongs to the period in which it was received. */
export interface Period {
  from: string;
  to: string;
}

export interface ReportOptions {
  /** The requests that the reader may see. */
  visible?: RequestFilter;
  now?: Date;
}

function dayOf(text: string, name: string): Date {
  const day = DateTime.fromFormat(text, 'yyyy-MM-dd', { zone: 'utc' });
  if (!day.isValid || day.year < 1970)
    throw new UsageError(`The period's ${name} is not a date. Write one such as 2026-01-31.`);
  return day.toJSDate();
}

function factsIn(ledger: Ledger, { from, to }: Period, visible: RequestFilter = {}): AsyncGenerator<RequestFacts> {
  const [first, last] = [dayOf(from, 'start'), dayOf(to, 'end')];
  if (last < first) throw new UsageError('The period ends before it starts. Swap the two dates.');
  return readFacts(ledger, {
    AND: [visible, { receivedAt: { gte: first, lte: new Date(last.getTime() + DAY_MS - 1) } }],
  });
}

export async function periodReport(
  ledger: Ledger,
  period: Period,
  { visible, now = new Date() }: ReportOptions = {},
): Promise<PeriodReport> {
  const totals = { received: 0, completed: 0, completedLate: 0, overdue: 0 };
  const [states, subjects, regulations, outcomes] = [new Tally(), new Tally(), new Tally(), new Tally()];
  const days: number[] = [];
  for await (const facts of factsIn(ledger, period, visible)) {
    totals.received++;
    if (wasLate(facts)) totals.completedLate++;
    if (isOverdue(facts, now)) totals.overdue++;
    states.add(facts.state);
    subjects.add(facts.subject);
    regulations.add(facts.status.regulation);
    if (facts.daysToComplete === undefined) continue;
    totals.completed++;
    days.push(facts.daysToComplete);
    for (const { outcome } of Object.values(facts.status.stores ?? {})) outcomes.add(outcome);
  }
  return {
    from: period.from,
    to: period.to,
    ...totals,
    daysToComplete: spreadOf(days),
    states: states.counts(),
    subjects: subjects.counts(),
    regulations: regulations.counts(),
    outcomes: outcomes.counts(),
  };
}

export function summaryCsv(report: PeriodReport): string {
  const { from, to, received, completed, completedLate, overdue, daysToComplete: days } = report;
  const sections: Record<string, Record<string, Cell | Date>> = {
    period: { from: new Date(from), to: new Date(to) },
    requests: { received, completed, completed_late: completedLate, overdue },
    days_to_complete: { median: days?.median, mean: days?.mean, longest: days?.longest },
    state: report.states,
    subject: report.subjects,
    regulation: report.regulations,
    store_outcome: report.outcomes,
  };
  const rows = Object.entries(sections).flatMap(([section, values]) =>
    Object.entries(values).map(([measure, value]) => [section, measure, value]),
  );
  return BYTE_ORDER_MARK + [['section', 'measure', 'value'], ...rows].map(csvLine).join('');
}

const yesOrNo = (holds?: boolean): string => (holds ? 'yes' : 'no');

const COLUMNS: Record<string, (facts: RequestFacts, now: Date) => Cell | Date> = {
  request: ({ id }) => id,
  subject: ({ subject }) => subject,
  regulation: ({ status }) => status.regulation,
  state: ({ state }) => state,
  received: ({ receivedAt }) => receivedAt,
  deadline: ({ deadline }) => deadline,
  extended: ({ status }) => yesOrNo(status.extended),
  completed: ({ completedAt }) => completedAt,
  days_to_complete: ({ daysToComplete }) => daysToComplete && rounded(daysToComplete),
  completed_late: (facts) => yesOrNo(wasLate(facts)),
  overdue: (facts, now) => yesOrNo(isOverdue(facts, now)),
  requested_by: ({ requestedBy }) => requestedBy,
  approved_by: ({ status }) => status.approvedBy,
  outcomes: ({ status }) =>
    Object.entries(status.stores ?? {})
      .flatMap(([store, { outcome }]) => (outcome ? [`${store}: ${outcome}`] : []))
      .join(' | '),
};

/** One row for each request, as it is read. A bad period throws at once. */
export function requestsCsv(
  ledger: Ledger,
  period: Period,
  { visible, now = new Date() }: ReportOptions = {},
): AsyncGenerator<string> {
  return linesOf(factsIn(ledger, period, visible), now);
}

async function* linesOf(requests: AsyncIterable<RequestFacts>, now: Date): AsyncGenerator<string> {
  yield BYTE_ORDER_MARK + csvLine(Object.keys(COLUMNS));
  for await (const facts of requests) yield csvLine(Object.values(COLUMNS).map((cell) => cell(facts, now)));
}

function spreadOf(days: number[]): PeriodReport['daysToComplete'] {
  const median = medianOf(days);
  if (median === undefined) return undefined;
  const mean = days.reduce((sum, each) => sum + each) / days.length;
  return { median, mean: rounded(mean), longest: rounded(days.reduce((most, each) => Math.max(most, each))) };
}

class Tally {
  private readonly seen = new Map<string, number>();

  add(name: string | undefined): void {
    if (name !== undefined) this.seen.set(name, (this.seen.get(name) ?? 0) + 1);
  }

  counts(): Record<string, number> {
    return Object.fromEntries([...this.seen].sort(([, one], [, other]) => other - one));
  }
}
