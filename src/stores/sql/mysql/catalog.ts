import type { Row } from '../../rows.js';
import type { ForeignKey } from '../../schema.js';
import { chooseKey, emptyTable, groupBy, withoutRepeats } from '../catalog-parts.js';
import type { Session, SqlTable } from '../dialect.js';
import { columnsOf } from '../scope.js';
import { backquoted, columnFrom } from './columns.js';
import { isMariadb } from './pool.js';
import { applyRights, rereadRights } from './rights.js';

const COUNTERS = [
  'alter_table',
  'rename_table',
  'grant',
  'grant_role',
  'grant_roles',
  'revoke',
  'revoke_all',
  'revoke_role',
  'revoke_roles',
  'flush',
  'drop_db',
  'drop_role',
]
  .concat(['table', 'index', 'trigger'].flatMap((object) => [`create_${object}`, `drop_${object}`]))
  .map((name) => `'Com_${name}'`);
const LONGEST_UNREAD_MS = 15_000;

/**
 * The catalog is slow to read, but the server counts the statements that change it. It counts one as it starts, so
 * those still running are part of the stamp. Without PROCESS we cannot see them, and only time makes up for that.
 */
export async function stamp(session: Session): Promise<string> {
  const counters = await session.rows(`SHOW GLOBAL STATUS WHERE Variable_name IN (${COUNTERS.join(', ')})`);
  const processes = await session.rows('SHOW PROCESSLIST');
  const running = processes.filter((row) => /^\W*(alter|create|drop|rename|grant|revoke)\b/i.test(row[7] ?? ''));
  return JSON.stringify([counters, running.map(([id]) => id), Math.floor(Date.now() / LONGEST_UNREAD_MS)]);
}

/** A foreign key, as the catalog spells it. */
interface RawKey {
  database: string;
  table: string;
  name: string;
  parentDatabase: string;
  parent: string;
  pairs: string[][];
}

const texts = (rows: Row[]): string[][] => rows.map((row) => row.map((value) => value ?? ''));

export async function tables(session: Session, mapped: string[]): Promise<SqlTable[]> {
  const home = (await session.rows('SELECT DATABASE()'))[0]?.[0] ?? '';
  await rereadRights(session, home);
  const nameOf = (database: string, table: string): string => (database === home ? table : `${database}.${table}`);
  const keys = await readKeys(session);
  const inbound = keys.filter(
    (key) => key.parentDatabase === home || mapped.includes(nameOf(key.parentDatabase, key.parent)),
  );
  const wanted = new Set([...mapped, ...inbound.map((key) => nameOf(key.database, key.table))]);
  const named = mapped.filter((name) => name.includes('.')).map((name) => name.slice(0, name.indexOf('.')));
  const found = new Map<string, SqlTable>();
  for (const database of new Set([home, ...named, ...inbound.map((key) => key.database)])) {
    const all = await readDatabase(session, database, (table) => nameOf(database, table));
    const kept = all.filter(({ name }) => database === home || (wanted.has(name) && !found.has(name)));
    await applyRights(session, database, kept);
    for (const table of kept) {
      found.set(table.name, database === home || mapped.includes(table.name) ? table : { ...table, outside: true });
    }
    const rules = await readRules(session, database);
    for (const key of keys.filter((one) => one.database === database)) {
      found.get(nameOf(database, key.table))?.foreignKeys.push({
        columns: key.pairs.map(([column = '']) => column),
        table: nameOf(key.parentDatabase, key.parent),
        references: key.pairs.map(([, column = '']) => column),
        // MariaDB shows the rule only to those who may do more than read. The worst is assumed.
        onDelete: rules.get(JSON.stringify([key.table, key.name])) ?? 'cascade',
      });
    }
  }
  for (const table of found.values()) for (const key of table.foreignKeys) respell(key, table, found);
  return [...found.values()];
}

/** A key keeps names in the letter case that its author typed. */
function respell(key: ForeignKey, child: SqlTable, all: Map<string, SqlTable>): void {
  const spelled = (name: string, known: Map<string, unknown> | undefined): string =>
    known?.has(name)
      ? name
      : ([...(known?.keys() ?? [])].find((one) => one.toLowerCase() === name.toLowerCase()) ?? name);
  key.table = spelled(key.table, all);
  key.columns = key.columns.map((name) => spelled(name, child.columns));
  key.references = key.references.map((name) => spelled(name, all.get(key.table)?.columns));
}

/** Of the whole server, since any database may point into ours. */
async function readKeys(session: Session): Promise<RawKey[]> {
  const rows = await session.rows(`
    SELECT table_schema, table_name, constraint_name, referenced_table_schema, referenced_table_name, column_name,
      referenced_column_name
    FROM information_schema.key_column_usage
    WHERE table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema') AND referenced_table_name IS NOT NULL
    ORDER BY 1, 2, 3, ordinal_position`);
  return [...groupBy(texts(rows), (row) => JSON.stringify(row.slice(0, 3))).values()].map((parts) => {
    const [database = '', table = '', name = '', parentDatabase = '', parent = ''] = parts[0] ?? [];
    return { database, table, name, parentDatabase, parent, pairs: parts.map((part) => part.slice(5)) };
  });
}

async function readRules(session: Session, database: string): Promise<Map<string, ForeignKey['onDelete']>> {
  const rows = await session.rows(
    (bind) => `SELECT table_name, constraint_name, lower(delete_rule) FROM information_schema.referential_constraints
      WHERE constraint_schema = ${bind(database)}`,
  );
  return new Map(rows.map((row) => [JSON.stringify(row.slice(0, 2)), row[2] as ForeignKey['onDelete']]));
}

async function readDatabase(
  session: Session,
  database: string,
  nameOf: (table: string) => string,
): Promise<SqlTable[]> {
  const byTable = async (select: string, rest = ''): Promise<Map<string, string[][]>> => {
    const rows = await session.rows((bind) => `SELECT ${select} = ${bind(database)} ${rest}`);
    return groupBy(texts(rows), ([table = '']) => table);
  };
  const listed = await byTable(
    'table_name, table_type, table_rows, engine FROM information_schema.tables WHERE table_schema',
    "AND table_type IN ('BASE TABLE', 'SYSTEM VERSIONED') ORDER BY 1",
  );
  const columns = await byTable(
    `table_name, column_name, column_type, is_nullable, generation_expression, character_maximum_length,
      character_set_name, collation_name, privileges FROM information_schema.columns WHERE table_schema`,
    'ORDER BY ordinal_position',
  );
  const indexes = await byTable(
    'table_name, index_name, non_unique, column_name FROM information_schema.statistics WHERE table_schema',
    "AND index_type NOT IN ('FULLTEXT', 'SPATIAL') ORDER BY index_name, seq_in_index",
  );
  const triggers = await byTable(
    'event_object_table, trigger_name FROM information_schema.triggers WHERE event_object_schema',
    "AND event_manipulation <> 'INSERT' ORDER BY 2",
  );
  const checks = (await isMariadb(session))
    ? await byTable('table_name, check_clause FROM information_schema.check_constraints WHERE constraint_schema')
    : undefined;

  return [...listed].map(([name, entries]) => {
    const [, type, rows, engine] = entries[0] ?? [];
    const table = emptyTable(nameOf(name), `${backquoted(database)}.${backquoted(name)}`);
    const own = columns.get(name) ?? [];
    for (const [, column = '', type = '', nullable, expression, length, charset, collation] of own) {
      const checkedJson =
        checks?.get(name)?.some(([, clause]) => clause === `json_valid(${backquoted(column)})`) ?? false;
      const details = { length: length || null, charset: charset || null, collation: collation || null, checkedJson };
      table.columns.set(
        column,
        columnFrom({ name: column, type, nullable: nullable === 'YES', generated: !!expression, ...details }),
      );
    }
    const periodEnd = own.find((column) => column[4] === 'ROW END')?.[1];
    addIndexes(
      table,
      (indexes.get(name) ?? []).filter(
        ([, , , column]) => column === '' || (column !== periodEnd && table.columns.has(column ?? '')),
      ),
    );
    table.can.update = own.some((column) => column[8]?.includes('update'));
    table.triggers = (triggers.get(name) ?? []).map(([, trigger = '']) => trigger);
    if (type === 'SYSTEM VERSIONED') table.versioned = true;
    if (engine !== 'InnoDB') table.cannotRollBack = true;
    if (rows) table.estimatedRows = Number(rows);
    return table;
  });
}

function addIndexes(table: SqlTable, entries: string[][]): void {
  let primary: string[] | undefined;
  for (const [index, parts] of groupBy(entries, ([, name = '']) => name)) {
    // An expression has no name, and ends what the index can be searched by.
    const all = parts.map(([, , , column = '']) => column);
    const names = all.includes('') ? all.slice(0, all.indexOf('')) : all;
    if (names.length > 0) table.indexes.push(names);
    if (parts[0]?.[2] === '0' && names === all) table.unique.push(names);
    if (index === 'PRIMARY') primary = names;
  }
  table.indexes = withoutRepeats(table.indexes);
  table.unique = withoutRepeats(table.unique);
  table.key = chooseKey(table.columns, primary, table.unique);
  table.address = columnsOf(table, table.key);
  // An enum sorts by its number but compares by its label.
  table.order = table.address.some((column) => column.kind === 'enum') ? [] : table.address;
}
