import { Catalog, databaseChosenBy, type Place } from './catalog.js';
import { damaged, unsupported } from './faults.js';
import type { Head } from './head.js';
import type { DumpReader, TextKind, Visitor } from './reader.js';
import type { Splice } from './splices.js';
import type { Dialect } from './syntax.js';
import { Tokens } from './tokens.js';

/** A stretch of whole statements that put rows into one table, all with the same head. */
export interface Run extends Place {
  head: Head;
  start: number;
  end: number;
  rows: number;
  /** The number of values in each row. */
  width: number;
}

const HOLDS_NO_ROWS = new RegExp(
  `^(/\\*M?!|;|(${[
    'SET|RESET|SELECT|CREATE|ALTER|DROP|COMMENT|GRANT|REVOKE|SECURITY LABEL|REFRESH|ANALYZE|TRUNCATE',
    'LOCK|UNLOCK|USE|BEGIN|START|COMMIT|END|CHANGE|FLUSH|STOP|PREPARE|EXECUTE|DEALLOCATE|DO',
    '(UPDATE|DELETE FROM) pg_catalog',
  ].join('|')})\\b|INSERT INTO .* DEFAULT VALUES)`,
  'i',
);
const HARMLESS_COMMAND = /^(DELIMITER|\\(restrict|unrestrict|connect|c|encoding|set|unset|echo))\s/i;
const HAS_A_BODY = /^(\/\*M?!|COMMENT|DO|CREATE\b[^(]*\b(FUNCTION|PROCEDURE|TRIGGER|RULE|EVENT)\b)/i;
const SWALLOWED_DATA = /[\s;](INSERT INTO \S+ (\(.*\) )?VALUES\s*\(|COPY \S+ .*FROM stdin;)/;
const NAMES_A_DATABASE = {
  postgres: /^((CREATE|DROP|ALTER|COMMENT ON)|(GRANT|REVOKE) [\w, ]+ ON|ALTER ROLE \S+ IN)\s+DATABASE\b/i,
  mysql: /^(\/\*!\d+ )?(CREATE|DROP|ALTER)\s+(DATABASE|SCHEMA)\b/i,
};
const NOT_ROWS: [code: string, statement: RegExp][] = [
  ['large_objects', /^SELECT pg_catalog\.lo_create\(/],
  ['column_statistics', /^SELECT \* FROM pg_catalog\.pg_restore_attribute_stats\(/],
];
const MADE_AT = /^-- (?:Started|Dump completed) on (\d{4}-\d\d-\d\d) +(\d\d?:\d\d:\d\d)/;
const OPENING = /^-- (PostgreSQL database (cluster )?dump|(MySQL|MariaDB) dump \d.*)\s*$/;
const CLOSING = /^-- (PostgreSQL database (cluster )?dump complete|Dump completed\b.*)\s*$/;

/**
 * Notes where each table's rows lie and what the dump defines. It refuses whatever could hold rows that it does not
 * see, since those would be certified as gone.
 */
export class Survey implements Visitor {
  readonly runs: Run[] = [];
  readonly catalog: Catalog;
  /** Where it makes, drops or switches to a database by name. */
  readonly databaseStatements: Splice[] = [];
  /** The kinds of data in it that are not rows. */
  readonly unread = new Set<string>();
  /** When it was made, if a comment says: `YYYY-MM-DD hh:mm:ss`, in the zone of the machine that made it. */
  madeAt: string | undefined;
  /** The dumps that have begun and not yet said that they are complete. */
  private unfinished = 0;

  constructor(dialect: Dialect, defaultSchema?: string) {
    this.catalog = new Catalog(dialect, defaultSchema);
  }

  text(kind: TextKind, start: number, end: number, reader: DumpReader): void {
    if (kind === 'comment' && reader.bytes[start] !== 45) return;
    const text = reader.bytes.toString('utf8', start, end);
    if (kind === 'comment') {
      this.madeAt ??= MADE_AT.exec(text)
        ?.slice(1)
        .map((part) => part.padStart(8, '0'))
        .join(' ');
      this.unfinished = Math.max(0, this.unfinished + Number(OPENING.test(text)) - Number(CLOSING.test(text)));
      return;
    }
    if (!(kind === 'command' ? HARMLESS_COMMAND : HOLDS_NO_ROWS).test(text)) {
      throw unsupported(`has something at line ${reader.line} that is neither a definition nor a list of rows`);
    }
    if (SWALLOWED_DATA.test(text) && !HAS_A_BODY.test(text))
      throw damaged('a statement runs on into rows', reader.line);
    for (const [code, pattern] of NOT_ROWS) if (pattern.test(text)) this.unread.add(code);
    const chosen = databaseChosenBy(text);
    this.catalog.database = chosen ?? this.catalog.database;
    if (chosen || NAMES_A_DATABASE[reader.syntax.dialect].test(text)) {
      this.databaseStatements.push({ start: reader.base + start, end: reader.base + end });
    }
    if (/^(CREATE|ALTER|SET)\b/i.test(text))
      this.catalog.learn(Tokens.of(reader.bytes.subarray(start, end), reader.syntax));
  }

  open(head: Head, start: number, end: number, { base }: DumpReader): void {
    const run = this.runs.at(-1);
    if (run?.head === head && (head.path.length > 1 || run.database === this.catalog.database)) return;
    this.runs.push({ ...this.catalog.place(head.path), head, start: base + start, end: base + end, rows: 0, width: 0 });
  }

  row(_lead: number, _start: number, _end: number, { fields }: DumpReader): void {
    const run = this.runs[this.runs.length - 1] as Run;
    run.rows++;
    run.width = fields.count;
  }

  close(_start: number, end: number, { base }: DumpReader): void {
    (this.runs[this.runs.length - 1] as Run).end = base + end;
  }

  finish(): void {
    if (this.unfinished > 0) throw damaged('it stops before its closing comment, so it was cut short');
  }
}
