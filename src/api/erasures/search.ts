import type { z } from 'zod';
import { escapeLike } from '../../ledger/escape-like.js';
import type { Prisma, Request as RequestRow } from '../../ledger/generated/client.js';
import { type Page, readPage } from '../../ledger/page.js';
import type { ListedStatus } from '../../operations/operations.js';
import type { State, Status } from '../../workflows/messages.js';
import type { Api } from '../api.js';
import type { Gate } from '../gate.js';
import type { erasureQuery } from '../schemas/erasures.js';

/** Newest first, and only those that the caller may read. */
export function searchErasures(
  { ledger }: Api,
  { rights, principal }: Gate,
  query: z.output<typeof erasureQuery>,
): Promise<Page<ListedStatus>> {
  const { state, subject, search, mine, receivedAfter, receivedBefore, dueBefore } = query;
  const date = (text?: string): Date | undefined => (text ? new Date(text) : undefined);
  const start = search && escapeLike(search);
  const where: Prisma.RequestWhereInput = {
    AND: rights.requestFilter('erasures:read'),
    OR: start ? [start, `erasure-${start}`].map((startsWith) => ({ id: { startsWith } })) : undefined,
    state: state && { in: state },
    subject,
    requestedBy: mine ? principal.actor : undefined,
    receivedAt: { gte: date(receivedAfter), lt: date(receivedBefore) },
    ...(dueBefore && { deadline: { lt: date(dueBefore) }, closedAt: null }),
  };
  return readPage(
    query,
    (from, take) =>
      ledger.prisma.request.findMany({
        where: { ...where, position: { lt: from } },
        orderBy: { position: 'desc' },
        take,
      }),
    (row) => row.position,
    toStatus,
  );
}

function toStatus({ id, subject, state, receivedAt, requestedBy, closedAt, status }: RequestRow): ListedStatus {
  return {
    id,
    subject,
    state: state as State,
    problems: [],
    cancellable: true,
    stores: {},
    version: 0,
    receivedAt: receivedAt.toISOString(),
    requestedBy: requestedBy ?? undefined,
    ...(status as Partial<Status> | null),
    closedAt: closedAt?.toISOString(),
  };
}
