import { findAll, type Row, type RowReader } from '../../stores/rows.js';
import type { Chunk } from '../selection.js';
import { keyText } from './identity.js';
import { picker } from './link-values.js';
import { digestName, randomColumns, replacedTest } from './replaced.js';
import { byKey, guarded } from './targets.js';
import type { Work } from './work.js';

export interface ReadBack {
  /** Rows that are the subject's and not as they should be. */
  remaining: Row[];
  /** Rows that are untouched because their key now belongs with someone else. */
  moved: Row[];
}

/** Reads one chunk's rows back, by their keys and by what made them the subject's. It gives the chunk's own rows. */
export async function readBack(reader: RowReader, work: Work, chunk: Chunk): Promise<ReadBack> {
  const { table, set } = work;
  const key = chunk.columns.slice(0, chunk.keyLength);
  const setColumns = Object.keys(set ?? {});
  const guardColumns = chunk.guard[0]?.columns ?? [];
  const columns = [...new Set([...key, ...setColumns, ...guardColumns])];
  const read = (filter: ReturnType<typeof guarded>): Promise<Row[]> =>
    findAll(reader, { table: table.name, filter }, columns);
  const keyOf = (row: Row): string => keyText(row, key.length);

  const present = await read(chunk.keyless || work.unlinks ? guarded(chunk) : byKey(chunk, chunk.rows));
  if (present.length === 0 && !work.unlinks) return { remaining: [], moved: [] };
  let saved: Map<string, Row> | undefined;
  const asSaved = (row: Row): Row => {
    saved ??= new Map(chunk.rows.map((one) => [keyOf(one), one]));
    return saved.get(keyOf(row)) ?? row;
  };
  const isReplaced = replacedRowTest(work, chunk, columns, asSaved);
  if (work.unlinks)
    return { remaining: [...present, ...(await halfUnlinked(reader, work, chunk))].map(asSaved), moved: [] };

  const undone = present.filter((row) => !isReplaced(row));
  if (undone.length === 0 || chunk.keyless) return { remaining: undone.map(asSaved), moved: [] };
  const attached = new Set((await read(guarded({ ...chunk, rows: undone.map(asSaved) }))).map(keyOf));
  const linkOf = picker(columns, guardColumns);
  const weChangeLink = guardColumns.some((name) => setColumns.includes(name));
  // A row that has only lost its link is nobody else's, and its data is still there.
  const isMoved = (row: Row): boolean =>
    !attached.has(keyOf(row)) &&
    !linkOf(row).every((value) => value === null) &&
    !(weChangeLink && partlyReplaced(row));
  const partlyReplaced = replacedRowTest(
    { ...work, set: Object.fromEntries(Object.entries(set ?? {}).filter(([name]) => guardColumns.includes(name))) },
    chunk,
    columns,
    asSaved,
  );
  return { remaining: undone.filter((row) => !isMoved(row)).map(asSaved), moved: undone.filter(isMoved).map(asSaved) };
}

function replacedRowTest(
  { table, set }: Work,
  chunk: Chunk,
  columns: string[],
  asSaved: (row: Row) => Row,
): (row: Row) => boolean {
  if (!set) return () => false;
  const test = replacedTest(table.shape, set);
  const values = picker(columns, Object.keys(set));
  if (!chunk.keyless)
    return (row) =>
      test(values(row), (name, digest) => asSaved(row)[chunk.columns.indexOf(digestName(name))] === digest);
  // With no key, any row's old value could be this one's.
  const old = new Map(
    randomColumns(set).map((name) => [
      name,
      new Set(chunk.rows.map((row) => row[chunk.columns.indexOf(digestName(name))])),
    ]),
  );
  return (row) => test(values(row), (name, digest) => old.get(name)?.has(digest) ?? false);
}

/** Rows that lost the link, but kept another column that the mention's `set` replaces. */
async function halfUnlinked(reader: RowReader, work: Work, chunk: Chunk): Promise<Row[]> {
  const { table, set = {}, unlinks } = work;
  const onLink = Object.entries(set).filter(([name]) => unlinks?.columns.includes(name));
  if (chunk.keyless || onLink.length === 0 || onLink.length === Object.keys(set).length) return [];
  const columns = [...new Set([...chunk.columns.slice(0, chunk.keyLength), ...Object.keys(set)])];
  const lostLink = replacedRowTest({ ...work, set: Object.fromEntries(onLink) }, chunk, columns, () => []);
  const isReplaced = replacedRowTest(work, chunk, columns, () => []);
  const rows = await findAll(reader, { table: table.name, filter: byKey(chunk, chunk.rows) }, columns);
  return rows.filter((row) => lostLink(row) && !isReplaced(row));
}
