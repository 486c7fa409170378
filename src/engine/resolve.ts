import { BlockedError, UsageError } from '../errors.js';
import { constantIn } from '../map/check/placeholders.js';
import { type MappedTable, tableId } from '../map/graph.js';
import type { ErasureMap, SubjectConfig } from '../map/schema.js';
import { type Filter, findAll, type Row } from '../stores/rows.js';
import { columnOf } from '../stores/schema.js';
import { canonical, foldEmail, isBlank } from '../stores/values.js';
import { suggestion } from '../suggestion.js';
import type { Job, Subject } from './job.js';
import { identityOf, keyMatch, keyText } from './rows/identity.js';
import { protectedFilters, protectedProblem } from './rows/objections.js';

type Reader = Pick<Job, 'map' | 'stores' | 'graph'>;

/** Refuses a request that the map alone shows to be wrong. It never repeats a name that could be a mistyped value. */
export function checkRequest(map: ErasureMap, kind: string, identifiers: Record<string, string>): SubjectConfig {
  const shown = (name: string): string => (/^[A-Za-z_][\w-]{0,40}$/.test(name) ? ` ${name}` : '');
  const config = Object.hasOwn(map.subjects, kind) ? map.subjects[kind] : undefined;
  if (!config)
    throw new UsageError(`The map has no subject${shown(kind)}.${suggestion(kind, Object.keys(map.subjects))}`);
  const known = Object.keys(config.identifiers);
  if (Object.keys(identifiers).length === 0)
    throw new UsageError(`Say which ${kind}: give one of ${known.join(', ')}.`);
  for (const [name, value] of Object.entries(identifiers)) {
    if (!known.includes(name))
      throw new UsageError(`A ${kind} has no identifier${shown(name)}. Use one of: ${known.join(', ')}.`);
    if (isBlank(value)) throw new UsageError(`The value of ${name} is blank. Give the ${kind}'s ${name}.`);
  }
  return config;
}

export async function homeOf(reader: Reader, kind: string): Promise<{ config: SubjectConfig; table: MappedTable }> {
  const config = reader.map.subjects[kind];
  if (!config)
    throw new BlockedError({
      code: 'unknown_subject',
      message: `The map no longer has the subject ${kind}. Put it back, then retry.`,
    });
  const graph = await reader.graph([config.store]);
  const table = graph.tables.get(tableId(config.store, config.table));
  const columns = Object.values(config.identifiers);
  const faults = graph.problems.filter(
    (problem) => problem.table === config.table && (!table || columns.includes(problem.column ?? '')),
  );
  if (!table || faults.length > 0) throw new BlockedError(...faults);
  return { config, table };
}

export function identifierFilter(config: SubjectConfig, name: string, values: string[]): Filter {
  const email = name === 'email';
  return [
    {
      columns: [config.identifiers[name] ?? ''],
      values: values.map((value) => [email ? foldEmail(value) : value]),
      email,
    },
  ];
}

/** Finds the one row that the identifiers name, if there is one, and pins the subject to it. */
export async function resolveSubject(reader: Reader, kind: string, given: Record<string, string>): Promise<Subject> {
  checkRequest(reader.map, kind, given);
  const { config, table } = await homeOf(reader, kind);
  const where = { store: table.store, table: table.name };
  const store = await reader.stores.rows(table.store);
  const identity = identityOf(reader.map, table);
  const columns = [...new Set([...identity, ...Object.values(config.identifiers)])];
  const read = (filter: Filter): Promise<Row[]> => findAll(store, { table: table.name, filter }, columns);

  const identifiers: Subject['identifiers'] = {};
  for (const [name, text] of Object.entries(given)) {
    const column = columnOf(table.shape, config.identifiers[name] ?? '');
    const value = column && !text.includes('\0') ? canonical(column, name === 'email' ? text.trim() : text) : undefined;
    if (value === undefined) {
      const message = `The ${name} given cannot be a value of ${table.name}.${column?.name} (${column?.type}). Cancel this request and send a corrected one.`;
      throw new BlockedError({ code: 'bad_identifier', ...where, column: column?.name, message });
    }
    identifiers[name] = [value];
  }

  const found = await Promise.all(
    Object.entries(identifiers).map(([name, values]) => read(identifierFilter(config, name, values))),
  );
  const [row, ...others] = new Map(found.flat().map((match) => [keyText(match, identity.length), match])).values();
  const ownValue = (name: string): string | null => row?.[columns.indexOf(config.identifiers[name] ?? '')] ?? null;
  // An old email beside the right id is harmless. An id that is not this row's belongs to somebody else.
  const contradicted = Object.keys(identifiers).some(
    (name, at) => row && found[at]?.length === 0 && table.shape.key.includes(config.identifiers[name] ?? ''),
  );
  if (others.length > 0 || contradicted || found.some(({ length }) => length > 1)) {
    const message = `The identifiers do not name one single row of ${table.name}. Cancel this request and send one with the key alone, or merge the rows and retry.`;
    throw new BlockedError({ code: 'ambiguous_subject', ...where, message });
  }

  for (const name of Object.keys(config.identifiers)) {
    const own = ownValue(name);
    // What an earlier erasure wrote there is the same for everyone, and identifies no one.
    const isPlaceholder = constantIn(table.config.set, config.identifiers[name] ?? '') === own;
    if (own !== null && !isBlank(own) && !isPlaceholder)
      identifiers[name] = [...new Set([own, ...(identifiers[name] ?? [])])];
  }
  const subject = { kind, identifiers, ...(row && { key: row.slice(0, identity.length) }) };
  for (const filter of protectedFilters(config.identifiers, config.protect)) {
    const isGiven = filter.every(({ columns: [column], values, email }) =>
      Object.entries(identifiers).some(
        ([name, held]) =>
          config.identifiers[name] === column &&
          held.some((value) => (email ? foldEmail(value) : value) === values[0]?.[0]),
      ),
    );
    const isRow = subject.key && (await read([...filter, keyMatch(reader.map, table, subject.key)])).length > 0;
    if (isGiven || isRow) throw new BlockedError(protectedProblem(table));
  }
  return subject;
}

/**
 * The subject as far as it is still safe to look for them, some time after their erasure: without a key that was given
 * out again, or an email that a newcomer now has. `isTheirs` is asked about a row that has both.
 */
export async function withoutNewcomers(
  reader: Reader,
  subject: Subject,
  isTheirs: (table: MappedTable, key: Row) => Promise<boolean>,
): Promise<Subject> {
  if (Object.keys(subject.identifiers).length === 0) return subject;
  const { config, table } = await homeOf(reader, subject.kind);
  const store = await reader.stores.rows(table.store);
  const identity = identityOf(reader.map, table);
  const holders = new Map<string, string[]>();
  for (const [name, values] of Object.entries(subject.identifiers)) {
    if (!config.identifiers[name]) continue;
    const rows = await findAll(store, { table: table.name, filter: identifierFilter(config, name, values) }, identity);
    holders.set(
      name,
      rows.map((row) => keyText(row)),
    );
  }
  const pinned = subject.key && keyText(subject.key);
  const isKey = (name: string): boolean => table.shape.key.includes(config.identifiers[name] ?? '');
  const rowStays = table.config.erase === 'anonymize' || table.config.retain !== undefined;
  const keyInUse =
    subject.key &&
    (await findAll(store, { table: table.name, filter: [keyMatch(reader.map, table, subject.key)] }, identity)).length >
      0;
  const hasBoth = [...holders].some(([name, keys]) => !isKey(name) && keys.includes(pinned ?? ''));
  const keepsKey = !keyInUse || rowStays || (hasBoth && (await isTheirs(table, subject.key ?? [])));
  const safe = [...holders].filter(([, keys]) => keys.every((key) => keepsKey && key === pinned)).map(([name]) => name);
  const identifiers = Object.fromEntries(Object.entries(subject.identifiers).filter(([name]) => safe.includes(name)));
  return { kind: subject.kind, identifiers, key: keepsKey ? subject.key : undefined };
}

/**
 * The subject as they are when the erasure begins, which may be weeks after they were resolved: with the identifiers
 * that their row has gained since. It blocks if they had no row, and a newcomer has been given their key.
 */
export async function asOfNow(reader: Reader, subject: Subject): Promise<Subject> {
  const { config, table } = await homeOf(reader, subject.kind);
  const store = await reader.stores.rows(table.store);
  const named = Object.entries(config.identifiers);
  const columns = named.map(([, column]) => column);
  const read = (filter: Filter): Promise<Row[]> => findAll(store, { table: table.name, filter }, columns);
  if (!subject.key) {
    for (const [name, values] of Object.entries(subject.identifiers)) {
      if (!config.identifiers[name] || (await read(identifierFilter(config, name, values))).length === 0) continue;
      throw newcomer(table);
    }
    return subject;
  }
  const [row = []] = await read([keyMatch(reader.map, table, subject.key)]);
  const identifiers = { ...subject.identifiers };
  for (const [at, [name, column]] of named.entries()) {
    const own = row[at];
    const isOurs = column in (table.config.softDelete ?? {}) || constantIn(table.config.set, column) === own;
    if (own && !isBlank(own) && !isOurs) identifiers[name] = [...new Set([...(identifiers[name] ?? []), own])];
  }
  return { ...subject, identifiers };
}

export function newcomer({ store, name: table }: MappedTable): BlockedError {
  const message = `A row of ${table} that was made after this request has the subject's key or identifiers, so it may be someone else's. Cancel this request. If the row is theirs, send a new one.`;
  return new BlockedError({ code: 'ambiguous_subject', store, table, message });
}
