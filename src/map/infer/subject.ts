import { UsageError } from '../../errors.js';
import type { Schema, Table } from '../../stores/schema.js';
import { suggestion } from '../../suggestion.js';
import { isUnique, type Subject } from './edge.js';
import { emailQualifier, personalColumns } from './personal.js';
import { isCopy, isStaff } from './table-kinds.js';
import { OWN_ADDRESS, SUBJECTS } from './vocabulary.js';
import { bareName, nounOf, stemOf, tableWords, wordsOf } from './words.js';

export function tableCalled(schema: Schema, name: string): Table {
  const tables = [...schema.tables.values()];
  const wanted = name.toLowerCase().replace(/^public\./, '');
  const [near, ...others] = tables.filter((table) =>
    [table.name, bareName(table)].some((n) => n.toLowerCase() === wanted),
  );
  const table = schema.tables.get(name) ?? schema.tables.get(wanted) ?? (others.length === 0 ? near : undefined);
  if (!table) throw new UsageError(`The database has no table ${name}.${suggestion(name, schema.tables.keys())}`);
  return table;
}

/** The table that most looks like the people whom the database is about. */
export function likeliestSubject(schema: Schema): Table {
  const tables = [...schema.tables.values()].filter((table) => !table.outside);
  const pointers = tables.flatMap((table) => [
    ...table.foreignKeys.map((key) => key.table),
    ...[...table.columns.keys()].map((name) => stemOf(name).at(-1)),
  ]);
  const ranks = [...SUBJECTS];
  const score = (table: Table): number => {
    const noun = ranks.find((word) => word === nounOf(table) || (word === 'user' && nounOf(table).endsWith(word)));
    const email = emailColumnOf(table) !== undefined;
    if (!noun && !email) return -Infinity;
    const own = nounOf(table);
    const referrers = pointers.filter((name) => name === table.name || name === own).length;
    if (!noun && referrers < 2 && !isStaff(table)) return -Infinity;
    const named = noun ? 6 - Math.min(3, ranks.indexOf(noun) / 2) : 0;
    const signs = (email ? 4 : 0) + Math.min(3, personalColumns(table).length) + Math.log2(1 + referrers);
    return named + signs - (isCopy(table) ? 10 : 0) - (isStaff(table) ? 5 : 0) - tableWords(table).length / 2;
  };
  const [best] = tables
    .map((table) => ({ table, score: score(table) }))
    .filter(({ score }) => score > -Infinity)
    .sort((left, right) => right.score - left.score);
  if (!best) throw new UsageError('No table looks like a table of people. Name it with --subject TABLE.');
  return best.table;
}

function emailColumnOf(table: Table): string | undefined {
  const emails = [...table.columns.values()].flatMap((column) => {
    const qualifier = column.array ? undefined : emailQualifier(column);
    return qualifier ? [{ name: column.name, qualifier }] : [];
  });
  const own = emails.filter(({ qualifier }) =>
    qualifier.every((word) => OWN_ADDRESS.has(word) || word === nounOf(table)),
  );
  return (own.find(({ qualifier }) => qualifier.length === 0) ?? own[0])?.name;
}

export function toLabel(text: string, fallback: string): string {
  const label = text.replace(/[^\w-]+/g, '_').slice(0, 50);
  return /^[A-Za-z]/.test(label) ? label : fallback;
}

/** `told` are identifiers that a Fides dataset gives. `taken` are the names of the map's subjects and stores. */
export function describeSubject(table: Table, taken: string[], told: Record<string, string> = {}): Subject {
  const isPhone = (name: string): boolean => /^(phone|mobile)( number)?$/.test(wordsOf(name).join(' '));
  const phone = [...table.columns.keys()].find((name) => isPhone(name) && isUnique(table, [name]));
  const keys = table.key.map((name, at) => [table.key.length === 1 ? 'id' : toLabel(name, `key${at + 1}`), name]);
  const all = [...Object.entries({ email: emailColumnOf(table), phone, ...told }), ...keys];
  const named = all.filter(([, column], at) => column && all.findIndex(([, other]) => other === column) === at);
  if (named.length === 0)
    throw new UsageError(`${table.name} has neither a key nor an email to find a person by. Name another --subject.`);
  const isKey = ([, column]: (string | undefined)[]): number => Number(table.key.includes(column ?? ''));
  const noun = nounOf(table).endsWith('user') ? 'user' : toLabel(nounOf(table), 'person');
  let kind = taken.includes(noun) ? toLabel(wordsOf(table.name).join('_'), noun) : noun;
  for (let n = 2; taken.includes(kind); n += 1) kind = `${noun}${n}`;
  return { kind, table, identifiers: Object.fromEntries(named.sort((left, right) => isKey(right) - isKey(left))) };
}
