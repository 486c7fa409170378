import { UsageError } from '../errors.js';

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 1000;

export interface PageRequest {
  /** The `next` of the page before. */
  cursor?: string;
  /** 100 unless given, and at most 1000. */
  limit?: number;
}

export interface Page<Item> {
  items: Item[];
  /** Absent on the last page. */
  next?: string;
}

/** Reads one page of rows that are ordered by a number. `read` gets the number to go on from. */
export async function readPage<Row, Item>(
  { cursor, limit = DEFAULT_LIMIT }: PageRequest,
  read: (from: bigint | undefined, take: number) => Promise<Row[]>,
  positionOf: (row: Row) => bigint,
  toItem: (row: Row) => Item,
): Promise<Page<Item>> {
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT) {
    throw new UsageError(`The limit must be a whole number from 1 to ${MAX_LIMIT}.`);
  }
  if (cursor && !/^\d{1,18}$/.test(cursor)) {
    throw new UsageError('The cursor is not one that a list gave. Leave it out to start from the first page.');
  }
  const rows = await read(cursor ? BigInt(cursor) : undefined, limit + 1);
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return { items: rows.slice(0, limit).map(toItem), ...(last && { next: String(positionOf(last)) }) };
}
