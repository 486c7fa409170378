import { accessSync, constants, statSync } from 'node:fs';
import type { ForeignKey } from '../../schema.js';
import { chooseKey, doubleQuoted, emptyTable, groupBy, withoutRepeats } from '../catalog-parts.js';
import type { Session, SqlTable } from '../dialect.js';
import { columnsOf } from '../scope.js';
import { columnFrom } from './columns.js';
import { SqliteSession } from './pool.js';

const ROWID_NAMES = ['rowid', '_rowid_', 'oid'];
const FIRES_ON_CHANGE = /\b(DELETE|UPDATE(\s+OF\b.*?)?)\s+ON\b/is;

/** Of virtual tables, only full-text ones: others may need a module that we lack. */
const TABLES = `
  SELECT l.name, l.wr, s.sql FROM pragma_table_list l JOIN sqlite_schema s ON s.name = l.name AND s.type = 'table'
  WHERE l.schema = 'main' AND substr(l.name, 1, 7) <> 'sqlite_'
    AND (l.type = 'table' OR l.type = 'virtual' AND s.sql LIKE '%using fts%' AND s.sql NOT LIKE '%fts_vocab%')
  ORDER BY l.name`;

export async function stamp(session: Session): Promise<string> {
  const file = session instanceof SqliteSession ? session.file : '';
  const [version] = await session.rows('PRAGMA schema_version');
  // A file that was copied over this one may have the same version.
  const [definitions] = await session.rows('SELECT count(*), sum(length(sql)) FROM sqlite_schema');
  return JSON.stringify([version, definitions, statSync(file).ino, isWritable(file)]);
}

function isWritable(file: string): boolean {
  try {
    accessSync(file, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

export async function tables(session: Session): Promise<SqlTable[]> {
  const writable = session instanceof SqliteSession && isWritable(session.file);
  // SQLite's names ignore letter case.
  const found = new Map<string, SqlTable>();
  for (const [name, withoutRowid, definition] of await session.rows(TABLES)) {
    const table = await readTable(session, name ?? '', withoutRowid === '1');
    table.can = { read: true, update: writable, delete: writable };
    if (/ON\s+CONFLICT/i.test(definition ?? '')) table.replacesOnConflict = true;
    found.set(folded(table.name), table);
  }
  for (const table of found.values()) table.foreignKeys = await readForeignKeys(session, table, found);
  const triggers = await session.rows(
    "SELECT tbl_name, name, sql FROM sqlite_schema WHERE type = 'trigger' ORDER BY name",
  );
  for (const [table, name, definition] of triggers) {
    if (FIRES_ON_CHANGE.test(definition ?? '')) found.get(folded(table ?? ''))?.triggers.push(name ?? '');
  }
  return [...found.values()];
}

function folded(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

async function readTable(session: Session, name: string, withoutRowid: boolean): Promise<SqlTable> {
  const table = emptyTable(name, doubleQuoted(name));
  const primary: string[] = [];
  const columns = await session.rows(
    (bind) => `SELECT name, type, "notnull", pk, hidden FROM pragma_table_xinfo(${bind(name)}) WHERE hidden <> 1`,
  );
  for (const [column, type, required, place, hidden] of columns.map((row) => row.map((value) => value ?? ''))) {
    if (place !== '0') primary[Number(place) - 1] = column ?? '';
    table.columns.set(
      column ?? '',
      columnFrom(column ?? '', type ?? '', required === '0' && place === '0', hidden !== '0'),
    );
  }
  const entries = await session.rows(
    (bind) => `SELECT l.name, l."unique", i.name FROM pragma_index_list(${bind(name)}) l, pragma_index_info(l.name) i
      WHERE NOT l.partial ORDER BY l.seq, i.seqno`,
  );
  const own = primary.length > 0 ? [primary] : [];
  const indexes = [...groupBy(entries, ([index]) => index ?? '').values()].map((rows) => {
    // An expression has no name, and ends what the index can be searched by.
    const end = rows.findIndex((row) => row[2] === null);
    const names = rows.slice(0, end < 0 ? undefined : end).map((row) => row[2] ?? '');
    return { names, unique: end < 0 && rows[0]?.[1] === '1' };
  });
  table.indexes = withoutRepeats([...own, ...indexes.map(({ names }) => names).filter(({ length }) => length > 0)]);
  table.unique = withoutRepeats([...own, ...indexes.filter(({ unique }) => unique).map(({ names }) => names)]);
  table.key = chooseKey(table.columns, own[0], table.unique);
  // The rowid is better than the key, which in SQLite may hold nulls.
  const rowid = ROWID_NAMES.find((alias) => ![...table.columns.keys()].some((column) => folded(column) === alias));
  const hasRowid = !withoutRowid && rowid !== undefined;
  table.address = hasRowid
    ? [{ ...columnFrom(rowid, 'INTEGER', false, false), sql: rowid }]
    : columnsOf(table, table.key);
  table.order = hasRowid || withoutRowid ? table.address : [];
  return table;
}

async function readForeignKeys(session: Session, table: SqlTable, all: Map<string, SqlTable>): Promise<ForeignKey[]> {
  const entries = await session.rows(
    (bind) =>
      `SELECT id, "table", "from", "to", lower(on_delete) FROM pragma_foreign_key_list(${bind(table.name)}) ORDER BY id, seq`,
  );
  return [...groupBy(entries, ([id]) => id ?? '').values()].flatMap((rows): ForeignKey[] => {
    const parent = all.get(folded(rows[0]?.[1] ?? ''));
    if (!parent) return [];
    const columns = rows.flatMap((row) => spelled(table, row[2]) ?? []);
    const references = rows.flatMap((row, place) => spelled(parent, row[3] ?? parent.key[place]) ?? []);
    // SQLite accepts a key to columns that do not exist. It points at nothing.
    if (references.length !== columns.length) return [];
    return [{ columns, table: parent.name, references, onDelete: rows[0]?.[4] as ForeignKey['onDelete'] }];
  });
}

function spelled(table: SqlTable, name: string | null | undefined): string | undefined {
  return [...table.columns.keys()].find((column) => folded(column) === folded(name ?? ''));
}
