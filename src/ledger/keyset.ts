import { UsageError } from '../errors.js';
import type { Page, PageRequest } from './page.js';

// Pages of tables that have no running number. With neither a limit nor a cursor, the one page has every row.

const DEFAULT_LIMIT = 50;

export function badCursor(): UsageError {
  return new UsageError('The cursor is not one that this list gave. Leave it out to start from the first page.');
}

/** `read` gives the rows after the cursor, in order. */
export async function readKeyed<Row>(
  { cursor, limit = cursor ? DEFAULT_LIMIT : undefined }: PageRequest,
  read: (take: number | undefined) => Promise<Row[]>,
  cursorOf: (row: Row) => string,
): Promise<Page<Row>> {
  const rows = await read(limit && limit + 1);
  const last = limit && rows.length > limit ? rows[limit - 1] : undefined;
  return { items: rows.slice(0, limit), ...(last && { next: cursorOf(last) }) };
}

type Direction = 'asc' | 'desc';

/** To spread into a `findMany`, whose own condition goes beside `where`. */
interface Window {
  where: object;
  orderBy: Record<string, Direction>[];
  take?: number;
}

/** By a time, then by id. The cursor holds both, so it still works when its row has gone. */
export async function readByTime<Field extends string, Row extends { id: string } & Record<Field, Date>>(
  request: PageRequest,
  [field, direction]: [Field, Direction],
  read: (window: Window) => Promise<Row[]>,
): Promise<Page<Row>> {
  const [, milliseconds, id] = /^(\d{1,13})\.([\w-]+)$/.exec(request.cursor ?? '') ?? [];
  if (request.cursor && !id) throw badCursor();
  const [time, beyond] = [new Date(Number(milliseconds)), direction === 'asc' ? 'gt' : 'lt'];
  const where = id ? { OR: [{ [field]: { [beyond]: time } }, { [field]: time, id: { [beyond]: id } }] } : {};
  return readKeyed(
    request,
    (take) => read({ where, take, orderBy: [{ [field]: direction }, { id: direction }] }),
    (row) => `${row[field].getTime()}.${row.id}`,
  );
}

export function mapPage<Row, Item>(page: Page<Row>, toItem: (row: Row) => Item): Page<Item> {
  return { ...page, items: page.items.map(toItem) };
}
