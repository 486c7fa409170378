import type { Traits } from '../row-marks.js';
import { findAll, type Row, type RowStore, type Target, type Value } from '../stores/rows.js';
import type { Column, Table } from '../stores/schema.js';
import { instantOf } from './rows/replaced.js';

// What tells a subject's row from another with the same key. Replay and the rewriting of backups both go by it.

type Sample = Traits['samples'][number];

/** A keyed hash of any JSON. */
export type Printer = (value: unknown) => string;

/** A row's values that are not null. */
export type Cells = { column: Column; value: string }[];

/** `others`: one of the two owns rows, and they have none in common. `none`: there is nothing to compare. */
export type Resemblance = 'value' | 'rows' | 'others' | 'none';

const SAMPLED_TABLES = 4;
const SAMPLED_ROWS = 4;
/** Those that a dump and a server spell alike. */
const PLAIN_KINDS = ['integer', 'decimal', 'text', 'enum', 'uuid', 'date', 'timestamp'];
const CREATION_NAME =
  /^(date)?(created?|creation|inserted|joined|registered|registration|signup|signedup)(at|on|date|time|timestamp|ts)?(utc)?$/;
const ACTIVITY_NAME =
  /^(date|last)?(updated?|modified|login|loggedin|signin|signedin|seen|active|activity)(at|on|date|time|timestamp|ts)?(utc)?$/;
const RANDOM_UUID = /^[0-9a-f]{8}-[0-9a-f]{4}-[1467][0-9a-f]{3}-[0-9a-f]{4}-[0-9a-f]{12}$/i;
const OBJECT_ID = /^[0-9a-f]{24}$/i;
const SALTED_HASH =
  /^(\{\w+\})?(\$(2[abxy]|argon2\w*|scrypt|pbkdf2[\w-]*|[567yP])\$|(pbkdf2|scrypt|argon2|bcrypt)\w*[$:]).{20}/;

export const plainName = (name: string): string => name.toLowerCase().replaceAll('_', '');

export function isCreationTime(column: Column): boolean {
  return column.kind !== 'boolean' && CREATION_NAME.test(plainName(column.name));
}

export function isActivityTime(column: Column): boolean {
  return column.kind !== 'boolean' && ACTIVITY_NAME.test(plainName(column.name));
}

/** A key that is never given out twice. */
export function isRandomKey([value, ...rest]: Row): boolean {
  return rest.length === 0 && (RANDOM_UUID.test(value ?? '') || OBJECT_ID.test(value ?? ''));
}

/** The columns that describe a row, by name. A backup from the grace period has the soft delete in it, so not those. */
export function describingColumns(store: RowStore, shape: Table): Column[] {
  const softDeleted = store.config.tables[shape.name]?.softDelete ?? {};
  return [...shape.columns.values()]
    .filter(({ name, kind }) => kind !== 'binary' && !shape.key.includes(name) && !Object.hasOwn(softDeleted, name))
    .sort((left, right) => (left.name < right.name ? -1 : 1));
}

export async function cellsOf(store: RowStore, shape: Table, key: Row, keyColumns = shape.key): Promise<Cells> {
  const columns = describingColumns(store, shape);
  if (columns.length === 0) return [];
  const target = { table: shape.name, filter: [{ columns: keyColumns, values: [key] }] };
  const [row = []] = await findAll(store, target, namesOf(columns));
  return columns.flatMap((column, at) => (row[at] ? [{ column, value: row[at] }] : []));
}

export async function traitsOf(store: RowStore, home: Table, key: Row, cells: Cells, print: Printer): Promise<Traits> {
  const values = cells.filter((cell) => isUnrepeatable(home, cell)).map((cell) => printCell(cell, print));
  // The rows that every account starts with can be alike to the last byte, so they count only when nothing better does.
  const places = (await ownedPlaces(store, home)).filter(({ dated }) => dated || values.length === 0);
  const targets = places.map(({ shape, link }) => targetOf(shape.name, link, key));
  const filled = targets.length > SAMPLED_TABLES ? await store.mayHaveRows?.(targets) : undefined;
  const samples: Sample[] = [];
  for (const { shape, link, columns } of places.filter((_, at) => filled?.[at] ?? true)) {
    const place = { table: shape.name, link, columns };
    const rows = (await firstRows(store, place, key)).slice(0, SAMPLED_ROWS);
    if (rows.length > 0) samples.push({ ...place, rows: rows.map((row) => printRow(shape, columns, row, print)) });
    if (samples.length === SAMPLED_TABLES) break;
  }
  return { values, samples };
}

/** The best that the row with this key and these cells has in common with the one that the traits were taken from. */
export async function resemblance(
  store: RowStore,
  home: Table,
  key: Row,
  cells: Cells,
  { values, samples }: Traits,
  print: Printer,
): Promise<Resemblance> {
  for (const { column, value } of cells.filter((cell) => values.includes(printCell(cell, print)))) {
    // A default, or a password that seeded accounts share, says nothing.
    const holders = await firstRows(store, { table: home.name, link: [column.name], columns: [column.name] }, [value]);
    if (holders.length <= 1) return 'value';
  }
  if (samples.length === 0)
    return (await traitsOf(store, home, key, cells, print)).samples.length > 0 ? 'others' : 'none';
  const { tables } = await store.schema();
  let found: Resemblance = 'none';
  for (const sample of samples) {
    const shape = tables.get(sample.table);
    if (!shape?.can.read || ![...sample.link, ...sample.columns].every((name) => shape.columns.has(name))) continue;
    const rows = await firstRows(store, sample, key);
    if (rows.some((row) => sample.rows.includes(printRow(shape, sample.columns, row, print)))) return 'rows';
    found = 'others';
  }
  return found;
}

/** A time to the second or finer, a random UUID, or a salted password hash. A team's UUID is the same for its next member. */
function isUnrepeatable(home: Table, { column, value }: Cells[number]): boolean {
  if (home.foreignKeys.some(({ columns }) => columns.includes(column.name))) return false;
  if (RANDOM_UUID.test(value) || SALTED_HASH.test(value)) return true;
  const isTime = column.kind === 'timestamp' || isActivityTime(column) || isCreationTime(column);
  const instant = isTime ? instantOf(value) : Number.NaN;
  return instant % 60_000 > 0 && instant < Date.now();
}

/** The tables whose rows have keys of their own, point straight at the subject's key, and do not once it is erased. */
async function ownedPlaces(store: RowStore, home: Table) {
  const { tables } = await store.schema();
  return Object.entries(store.config.tables).flatMap(([name, { ownedBy, erase, retain, set }]) => {
    const shape = tables.get(name);
    const direct = ownedBy.find(
      (one) => one.table === home.name && !(one.store ?? one.key ?? one.where ?? one.path ?? one.match),
    );
    const link = direct && [direct.column].flat();
    if (!shape?.can.read || !link || link.length !== home.key.length || name === home.name) return [];
    const isCut = (erase === 'delete' && !retain) || link.some((column) => Object.hasOwn(set, column));
    const hasOwnKey = shape.key.some((column) => !link.includes(column));
    if (!isCut || !hasOwnKey || !link.every((column) => shape.columns.has(column))) return [];
    const plain = describingColumns(store, shape).filter(({ kind, array }) => !array && PLAIN_KINDS.includes(kind));
    const created = plain.find(isCreationTime);
    return [{ shape, link, columns: [...shape.key, ...namesOf(created ? [created] : plain)], dated: Boolean(created) }];
  });
}

async function firstRows(store: RowStore, { table, link, columns }: Omit<Sample, 'rows'>, key: Row): Promise<Row[]> {
  for await (const page of store.find(targetOf(table, link, key), columns)) return page;
  return [];
}

function targetOf(table: string, columns: string[], values: Row): Target {
  return { table, filter: [{ columns, values: [values] }] };
}

function namesOf(columns: Column[]): string[] {
  return columns.map(({ name }) => name);
}

function printCell({ column, value }: Cells[number], print: Printer): string {
  return print([column.name, comparable(column, value)]);
}

function printRow({ name, columns: known }: Table, columns: string[], row: Row, print: Printer): string {
  return print([name, columns.map((column, at) => comparable(known.get(column), row[at] ?? null))]);
}

function comparable(column: Column | undefined, value: Value): Value | number {
  return (column?.kind === 'timestamp' && value && instantOf(value)) || value;
}
