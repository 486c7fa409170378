import type { Prisma } from '../ledger/generated/client.js';
import type { Ledger } from '../ledger/ledger.js';
import { isClosed, type State, type Status } from '../workflows/messages.js';

export const DAY_MS = 86_400_000;
const BATCH = 1000;

export type RequestFilter = Prisma.RequestWhereInput;

/** What reports need of one request. */
export interface RequestFacts {
  id: string;
  subject: string;
  state: State;
  receivedAt: Date;
  deadline?: Date;
  requestedBy?: string;
  /** Of the first certificate. A follow-up may open the request again, but the deadline was met or missed then. */
  completedAt?: Date;
  daysToComplete?: number;
  status: Partial<Status>;
}

/** Oldest first, a batch at a time. */
export async function* readFacts({ prisma }: Ledger, where: RequestFilter): AsyncGenerator<RequestFacts> {
  for (let after = 0n; ; ) {
    const rows = await prisma.request.findMany({
      where: { AND: [where, { position: { gt: after } }] },
      orderBy: { position: 'asc' },
      take: BATCH,
    });
    const certificates = await prisma.certificate.findMany({
      where: { request: { in: rows.map(({ id }) => id) }, revision: 1 },
      select: { request: true, issuedAt: true },
    });
    const issued = new Map(certificates.map(({ request, issuedAt }) => [request, issuedAt]));
    for (const { id, subject, state, receivedAt, deadline, requestedBy, status, position } of rows) {
      const completedAt = issued.get(id);
      after = position;
      yield {
        id,
        subject,
        state: state as State,
        receivedAt,
        deadline: deadline ?? undefined,
        requestedBy: requestedBy ?? undefined,
        completedAt,
        daysToComplete: completedAt && Math.max(0, completedAt.getTime() - receivedAt.getTime()) / DAY_MS,
        status: (status ?? {}) as Partial<Status>,
      };
    }
    if (rows.length < BATCH) return;
  }
}

/** Its deadline is still to be met. */
export function isPending({ state, completedAt }: RequestFacts): boolean {
  return !isClosed(state) && !completedAt;
}

export function isOverdue(facts: RequestFacts, now: Date): boolean {
  return isPending(facts) && facts.deadline !== undefined && facts.deadline < now;
}

export function wasLate({ completedAt, deadline }: RequestFacts): boolean {
  return completedAt !== undefined && deadline !== undefined && completedAt > deadline;
}

export function rounded(days: number): number {
  return Math.round(days * 100) / 100;
}

export function medianOf(days: readonly number[]): number | undefined {
  const sorted = days.toSorted((one, other) => one - other);
  const [lower, upper] = [sorted[Math.ceil(sorted.length / 2) - 1], sorted[Math.floor(sorted.length / 2)]];
  return lower === undefined || upper === undefined ? undefined : rounded((lower + upper) / 2);
}
