import { findAll, type Row, type RowStore } from '../stores/rows.js';
import type { Column } from '../stores/schema.js';

/**
 * A key and an email can both be taken again, as when SQLite gives the last id to someone who signs up anew. These
 * fingerprints tell that newcomer from the row that was erased.
 */
export interface Marks {
  /** Of the row's time of creation, where it has one. */
  created?: string;
  /** Of the whole row, where it has more in it than a newcomer's defaults could match. */
  row?: string;
}

const CREATION_NAME =
  /^(date)?(created?|creation|inserted|joined|registered|registration|signup|signedup)(at|on|date|time|timestamp|ts)?(utc)?$/;
const TELLING_KINDS = ['text', 'uuid', 'timestamp', 'other'];

/** The marks of the row with this key, as it is now. None when there is no such row. */
export async function rowMarks(
  store: RowStore,
  table: string,
  key: Row,
  fingerprint: (kind: string, name: string, value: string) => string,
): Promise<Marks> {
  const shape = (await store.schema()).tables.get(table);
  if (!shape || shape.key.length !== key.length) return {};
  // A backup from the grace period has the soft delete in it.
  const softDeleted = store.config.tables[table]?.softDelete ?? {};
  const columns = [...shape.columns.values()]
    .filter(({ name, kind }) => kind !== 'binary' && !shape.key.includes(name) && !Object.hasOwn(softDeleted, name))
    .sort((left, right) => (left.name < right.name ? -1 : 1));
  if (columns.length === 0) return {};

  const target = { table, filter: [{ columns: shape.key, values: [key] }] };
  const names = columns.map(({ name }) => name);
  const [row = []] = await findAll(store, target, names);
  const filled = columns.flatMap((column, at) => (row[at] ? [{ column, value: row[at] }] : []));
  // The key is part of each, so that two tombstones never show that their rows had a value in common.
  const mark = (name: string, value: unknown): string => fingerprint('', name, JSON.stringify([key, value]));
  const created = filled.find(({ column }) => isCreationTime(column));
  const telling = filled.some(({ column }) => TELLING_KINDS.includes(column.kind));
  const whole = filled.map(({ column, value }) => [column.name, value]);
  return { ...(created && { created: mark('created', created.value) }), ...(telling && { row: mark('row', whole) }) };
}

function isCreationTime({ name, kind }: Column): boolean {
  return kind !== 'boolean' && CREATION_NAME.test(name.toLowerCase().replaceAll('_', ''));
}
