import type { Regulation } from '../deadline.js';
import { UsageError } from '../errors.js';
import type { Operations } from '../operations/operations.js';
import type { List } from './read-list.js';
import type { ListRow } from './rows.js';
import type { Refusal } from './table.js';

/** It names no one: the row's number leads back to the person. */
export type RowResult =
  | { row: number; result: 'requested'; id: string }
  | { row: number; result: 'already_requested'; id: string; state: string }
  | { row: number; result: 'repeat'; of: number }
  | { row: number; result: 'refused'; problem: Refusal };

export interface ListRequest {
  requestedBy?: string;
  grace?: string;
  receivedAt?: string;
  regulation?: Regulation;
  /** Within one batch a person is requested once. By default a batch is the set of people that the list names. */
  batch?: string;
}

const AT_ONCE = 16;

/** One request a row, with the results in the list's order. If it throws midway, the same list can be sent again. */
export async function* requestList(
  operations: Operations,
  list: List,
  { batch, ...terms }: ListRequest = {},
): AsyncGenerator<RowResult> {
  if (batch?.trim() === '') throw new UsageError('The name of the batch is blank. Give one, or leave it out.');
  const { ledger } = operations;
  const send = async (line: ListRow): Promise<RowResult> => {
    const { row } = line;
    if (line.kind === 'repeat') return { row, result: 'repeat', of: line.of };
    if (line.kind === 'refused') return { row, result: 'refused', problem: line.problem };
    // Not by the person alone: someone who signs up again must be erased again by a later list.
    const idempotencyKey = ledger.keys.fingerprint(
      list.subject,
      'list row',
      JSON.stringify([batch ?? list.digest, line.digest]),
    );
    const { id, created } = await operations.request({
      ...terms,
      subject: list.subject,
      identifiers: line.identifiers,
      idempotencyKey,
    });
    if (created) return { row, result: 'requested', id };
    return { row, result: 'already_requested', id, state: (await ledger.requests.get(id))?.state ?? 'received' };
  };

  const underWay: Promise<RowResult>[] = [];
  try {
    for await (const line of list.rows()) {
      const result = send(line);
      // Its failure is thrown when its turn comes.
      result.catch(() => {});
      if (underWay.push(result) >= AT_ONCE) yield* underWay.splice(0, 1);
    }
    yield* underWay;
  } finally {
    await Promise.allSettled(underWay);
  }
}
