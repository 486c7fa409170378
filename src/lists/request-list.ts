import type { Regulation } from '../deadline.js';
import { UsageError } from '../errors.js';
import type { Operations } from '../operations/operations.js';
import { type KeyedRequest, type Requested, requestMany } from '../operations/request-many.js';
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

type Person = Extract<ListRow, { kind: 'person' }>;

const ROWS_AT_A_TIME = 200;

/** One request a row, with the results in the list's order. If it throws midway, the same list can be sent again. */
export async function* requestList(
  operations: Operations,
  list: List,
  { batch, ...terms }: ListRequest = {},
): AsyncGenerator<RowResult> {
  if (batch?.trim() === '') throw new UsageError('The name of the batch is blank. Give one, or leave it out.');
  const { subject } = list;
  const requestFor = ({ identifiers, digest }: Person): KeyedRequest => {
    // Not by the person alone: someone who signs up again must be erased again by a later list.
    const key = JSON.stringify([batch ?? list.digest, digest]);
    const idempotencyKey = operations.ledger.keys.fingerprint(subject, 'list row', key);
    return { ...terms, subject, identifiers, idempotencyKey };
  };
  for await (const lines of inGroups(list.rows())) {
    const people = lines.filter((line) => line.kind === 'person');
    const answers = (await requestMany(operations, people.map(requestFor))).values();
    for (const line of lines) {
      const { row } = line;
      if (line.kind === 'repeat') yield { row, result: 'repeat', of: line.of };
      else if (line.kind === 'refused') yield { row, result: 'refused', problem: line.problem };
      else yield resultOf(row, answers.next().value as Requested);
    }
  }
}

function resultOf(row: number, answer: Requested): RowResult {
  const { id } = answer;
  return answer.created
    ? { row, result: 'requested', id }
    : { row, result: 'already_requested', id, state: answer.state };
}

async function* inGroups(lines: AsyncIterable<ListRow>): AsyncGenerator<ListRow[]> {
  const group: ListRow[] = [];
  for await (const line of lines) if (group.push(line) === ROWS_AT_A_TIME) yield group.splice(0);
  if (group.length > 0) yield group;
}
