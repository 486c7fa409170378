import type { Row, RowReader, Search, Target } from '../rows.js';
import type { Database } from './database.js';
import type { Bind, SqlTable } from './dialect.js';
import type { Doing } from './faults.js';
import { Needles } from './needles.js';
import { columnsOf, Scope } from './scope.js';

/** How many rows one statement of a search looks at. */
const SLICE_ROWS = 50_000;
const MOST_NEEDLES = 3;

/** Reads a primary or a replica. */
export class SqlReader implements RowReader {
  constructor(readonly database: Database) {}

  async *find(target: Target, columns: string[]): AsyncGenerator<Row[]> {
    const scope = await Scope.of(this.database, target, columns);
    if (scope.isEmpty) return;
    const select = (bind: Bind): string => scope.select(columnsOf(scope.table, columns), bind);
    for await (const page of this.database.pages({ action: 'read', table: target.table }, select)) {
      const rows = scope.sift(page);
      if (rows.length > 0) yield columns.length > 0 ? rows : rows.map(() => []);
    }
  }

  async mayHaveRows(targets: Target[]): Promise<boolean[]> {
    const scopes = await Promise.all(targets.map((target) => Scope.of(this.database, target)));
    // Counted, because EXISTS tempts the planner into a scan that is quick only when there is such a row.
    const count = (scope: Scope, bind: Bind): string =>
      `(SELECT count(*) FROM ${scope.table.sql} WHERE ${scope.where(bind)})`;
    const select = (bind: Bind): string => `SELECT ${scopes.map((scope) => count(scope, bind)).join(', ')}`;
    // A fault here could be any table's. Reading them one by one will say which.
    const [counts] = await this.database
      .use({ action: 'read' }, (session) => session.rows(select, true))
      .catch(() => []);
    return targets.map((_, at) => String(counts?.[at]) !== '0');
  }

  async *search({ table: name, within, fragments, returning }: Search): AsyncGenerator<Row[]> {
    const { syntax } = this.database.dialect;
    const table = await this.database.table(name, [...within, ...returning]);
    if (fragments && (fragments.length === 0 || within.length === 0)) return;
    const needles = fragments && new Needles(fragments);
    const names = [...returning, ...(needles ? within.filter((column) => !returning.includes(column)) : [])];
    const list = columnsOf(table, names).map((column) => syntax.read(column));
    const cells = within.map((column) => names.indexOf(column));
    const candidate = (bind: Bind): string[] =>
      needles
        ? columnsOf(table, within).map((column) => needles.condition(syntax, column, MOST_NEEDLES, bind))
        : ['1 = 1'];
    const doing: Doing = { action: 'read', table: name };
    for await (const slice of this.slices(table, doing)) {
      const select = (bind: Bind): string =>
        `SELECT ${list.join(', ') || "''"} FROM ${table.sql} WHERE (${slice(bind)}) AND (${candidate(bind).join(' OR ')})`;
      for await (const page of this.database.pages(doing, select)) {
        const rows = needles ? page.filter((row) => cells.some((at) => needles.mayBeIn(row[at] ?? ''))) : page;
        if (rows.length > 0) yield rows.map((row) => row.slice(0, returning.length));
      }
    }
  }

  /** Walks the key where there is one, because a row that is updated meanwhile keeps its place in that order. */
  private async *slices(table: SqlTable, doing: Doing): AsyncGenerator<(bind: Bind) => string> {
    const { syntax, slices } = this.database.dialect;
    const { order } = table;
    if (order.length === 0) {
      const conditions = slices ? await this.database.use(doing, (session) => slices(session, table)) : ['1 = 1'];
      for (const condition of conditions) yield () => condition;
      return;
    }
    const list = order.map((column) => syntax.read(column)).join(', ');
    // Qualified, or ORDER BY would mean the selected text of the same name.
    const sorting = order.map((column) => `${table.sql}.${column.sql}`).join(', ');
    let after = (_: Bind): string => '1 = 1';
    for (;;) {
      const from = after;
      const [last] = await this.database.use(doing, (session) =>
        session.rows(
          (bind) =>
            `SELECT ${list} FROM ${table.sql} WHERE ${from(bind)} ORDER BY ${sorting} LIMIT 1 OFFSET ${SLICE_ROWS - 1}`,
        ),
      );
      if (!last) return yield from;
      const edge = last.map((value) => value ?? '');
      yield (bind) => `(${from(bind)}) AND (${syntax.beyond(order, '<=', edge, bind)})`;
      after = (bind) => syntax.beyond(order, '>', edge, bind);
    }
  }
}
