import { nodesAt, parseJson, scalarText } from '../json-path.js';
import type { Match, Row, Target, Value } from '../rows.js';
import { canonical, foldEmail } from '../values.js';
import type { Database } from './database.js';
import type { Bind, SqlColumn, SqlTable, Syntax } from './dialect.js';
import { Needles } from './needles.js';

/** A Match, bound to its columns. */
export interface Term extends Omit<Match, 'columns'> {
  columns: SqlColumn[];
}

/** Past this many values, testing each against a document's text costs more than reading the document. */
const MOST_NEEDLES = 50;

/**
 * The rows of one table that a filter means. SQL decides plain values by itself. For emails, arrays and JSON it only
 * narrows, and `accepts` decides, so that these mean the same on every engine and in every locale.
 */
export class Scope {
  /** The columns that `accepts` must see. None when `where` is exact. */
  readonly observed: SqlColumn[];
  private readonly tests: ((row: Row) => boolean)[];

  constructor(
    private readonly syntax: Syntax,
    readonly table: SqlTable,
    readonly terms: Term[],
  ) {
    if (terms.length === 0) throw new RangeError('An empty filter would mean every row');
    const undecided = terms.filter((term) => !isExact(term));
    this.observed = [...new Set(undecided.flatMap((term) => term.columns))];
    this.tests = undecided.map((term) => testOf(term, this.observed));
  }

  static async of(database: Database, { table: name, filter }: Target, alsoNeeded: string[] = []): Promise<Scope> {
    if (
      filter.some(({ columns, values }) => columns.length === 0 || values.some((row) => row.length !== columns.length))
    )
      throw new RangeError('A match needs columns, and a value for each');
    const table = await database.table(name, [...filter.flatMap((match) => match.columns), ...alsoNeeded]);
    const terms = filter.map((match) => ({ ...match, columns: columnsOf(table, match.columns) }));
    return new Scope(database.dialect.syntax, table, terms);
  }

  get isEmpty(): boolean {
    return this.terms.some((term) => term.values.length === 0);
  }

  /** It names its rows one by one, so there are no more of them than the filter has tuples. */
  get isBounded(): boolean {
    return this.terms.some((term) => this.pins(term));
  }

  /** Once rows are named by key, the planner is kept from walking a link's index anew for every batch. */
  readonly where = (bind: Bind): string => {
    const pin = this.terms.find((term) => this.pins(term));
    return this.terms
      .map((term) => `(${this.condition(term, bind)})${pin && term !== pin ? ' IS TRUE' : ''}`)
      .join(' AND ');
  };

  /** For a row that starts with the `observed` columns. */
  accepts(row: Row): boolean {
    return this.tests.every((test) => test(row));
  }

  /** Selects the `observed` columns, then these. */
  select(columns: SqlColumn[], bind: Bind): string {
    const list = [...this.observed, ...columns].map((column) => this.syntax.read(column));
    return `SELECT ${list.join(', ') || "''"} FROM ${this.table.sql} WHERE ${this.where(bind)}`;
  }

  /** Of rows that `select` gave, the ones that belong, without the `observed` columns. */
  sift(rows: Row[]): Row[] {
    const { length } = this.observed;
    return length === 0 ? rows : rows.filter((row) => this.accepts(row)).map((row) => row.slice(length));
  }

  with(terms: Term[]): Scope {
    return new Scope(this.syntax, this.table, terms);
  }

  private pins(term: Term): boolean {
    const names = term.columns.map(({ name }) => name);
    const keys = [...this.table.unique, this.table.address.map(({ name }) => name)];
    const isKey = keys.some((key) => key.length > 0 && key.every((name) => names.includes(name)));
    return isKey && isExact(term) && !term.collated && term.values.every((row) => !row.includes(null));
  }

  private condition(term: Term, bind: Bind): string {
    const alternatives = byNulls(term.values).flatMap((tuples) => {
      const places = term.columns.map((column, at) => ({ column, at }));
      const absent = places.filter(({ at }) => tuples[0]?.[at] === null);
      const present = places.filter((place) => !absent.includes(place));
      const plain = present.filter(({ column }) => !needsDeciding(term, column));
      const admitted = this.admitted(plain, tuples);
      if (admitted.length === 0) return [];
      const parts = absent.map(({ column }) => `${column.sql} IS NULL`);
      const plainColumns = plain.map(({ column }) => column);
      if (plain.length > 0) parts.push(this.syntax.among(plainColumns, admitted, bind, term.collated));
      for (const { column, at } of present.filter((place) => !plain.includes(place))) {
        parts.push(this.near(term, column, [...new Set(tuples.map((tuple) => tuple[at] ?? ''))], bind));
      }
      return parts.map((part) => `(${part})`).join(' AND ');
    });
    return alternatives.join(' OR ') || '1 = 0';
  }

  /** What the tuples hold in these places, less the tuples with a value that its column cannot hold. */
  private admitted(places: { column: SqlColumn; at: number }[], tuples: Row[]): string[][] {
    const [only] = places;
    if (only && tuples[0]?.length === 1 && areSmallIntegers(only.column, tuples)) return tuples;
    const admitted: string[][] = [];
    for (const tuple of tuples) {
      const values = places.map(({ column, at }) => this.syntax.admit(column, tuple[at] ?? ''));
      if (values.every((value) => value !== undefined)) admitted.push(values);
    }
    return admitted;
  }

  private near(term: Term, column: SqlColumn, values: string[], bind: Bind): string {
    const { syntax } = this;
    if (!isNested(term, column)) {
      const ascii = values.filter((value) => /^[^\0\x80-\uffff]*$/.test(value));
      const folding = ascii.length > 0 ? [syntax.nearEmails(column, ascii, bind)] : [];
      return [...folding, syntax.hasNonAscii(column)].join(' OR ');
    }
    const quick = term.email ? undefined : syntax.nearElements?.(column, values, term.path ?? '$', bind);
    if (quick) return quick;
    if (values.length > MOST_NEEDLES) return `${column.sql} IS NOT NULL`;
    return new Needles(values).condition(syntax, column, MOST_NEEDLES, bind);
  }
}

export function columnsOf(table: SqlTable, names: string[]): SqlColumn[] {
  return names.map((name) => {
    const column = table.columns.get(name);
    if (!column) throw new RangeError('No such column');
    return column;
  });
}

function isNested(term: Term, column: SqlColumn): boolean {
  return !term.whole && (term.path !== undefined || column.array || column.kind === 'json');
}

function needsDeciding(term: Term, column: SqlColumn): boolean {
  const hasLetters = ['text', 'enum', 'other'].includes(column.kind);
  return isNested(term, column) || (term.email === true && hasLetters && !column.array);
}

function isExact(term: Term): boolean {
  return !term.columns.some((column) => needsDeciding(term, column));
}

/** Most long lists are of such keys, which every engine takes as they are. */
function areSmallIntegers({ kind, array, range }: SqlColumn, tuples: Row[]): tuples is string[][] {
  if (kind !== 'integer' || array || !range || range[0] > 1n) return false;
  const most = Math.min(Number(range[1]), Number.MAX_SAFE_INTEGER);
  return tuples.every(([text]) => typeof text === 'string' && /^[1-9]\d*$/.test(text) && Number(text) <= most);
}

/** Groups tuples by which of their places are null. */
function byNulls(tuples: Row[]): Row[][] {
  if (!tuples.some((tuple) => tuple.includes(null))) return [tuples];
  const groups = new Map<string, Row[]>();
  for (const tuple of tuples) {
    const pattern = tuple.includes(null) ? tuple.map((value) => Number(value === null)).join('') : '';
    const group = groups.get(pattern);
    if (group) group.push(tuple);
    else groups.set(pattern, [tuple]);
  }
  return [...groups.values()];
}

function testOf(term: Term, observed: SqlColumn[]): (row: Row) => boolean {
  const spelled = (column: SqlColumn | undefined, value: Value): Value =>
    value === null || !column || term.path !== undefined ? value : (canonical(column, value) ?? value);
  const wanted = new Set(
    term.values.map((tuple) => JSON.stringify(tuple.map((value, at) => spelled(term.columns[at], value)))),
  );
  return (row) => {
    let tuples: Row[] = [[]];
    for (const column of term.columns) {
      const values = valuesIn(term, column, row[observed.indexOf(column)] ?? null);
      tuples = tuples.flatMap((tuple) => values.map((value) => [...tuple, value]));
    }
    return tuples.some((tuple) => wanted.has(JSON.stringify(tuple)));
  };
}

function valuesIn(term: Term, column: SqlColumn, text: Value): Value[] {
  if (text === null) return [null];
  if (!isNested(term, column)) return [needsDeciding(term, column) ? foldEmail(text) : text];
  const documents = column.array && column.kind === 'json' ? elementsOf(text).map(parseJson) : [parseJson(text)];
  const found = documents.flatMap((document) => scalarsIn(nodesAt(document, term.path ?? '$')));
  return term.email ? found.map(foldEmail) : found;
}

function elementsOf(array: string): string[] {
  return scalarsIn([parseJson(array)]);
}

function scalarsIn(nodes: unknown[]): string[] {
  return nodes.flatMap((node) => (Array.isArray(node) ? scalarsIn(node) : (scalarText(node) ?? [])));
}
