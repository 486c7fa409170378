import { BlockedError } from '../../errors.js';
import type { Replacement } from '../../map/table-schema.js';
import { removePaths, unlinker } from '../json-edits.js';
import { nowText, randomShape, replacementFault, valueText } from '../replacement-values.js';
import type { Change, Match, Row, Target } from '../rows.js';
import { canonical } from '../values.js';
import { at, hold, inBatches, type Written } from './batches.js';
import type { Database } from './database.js';
import type { Bind, Session, SqlColumn, SqlTable, Syntax } from './dialect.js';
import { columnsOf, Scope } from './scope.js';

/** Edited documents go back in statements of at most this many rows, or about this many characters. */
const EDIT_ROWS = 250;
const EDIT_CHARACTERS = 500_000;
const COLLISION_TRIES = 10;

type Assignment = (bind: Bind) => string;

/** A change, split into what SQL can do by itself and what needs each row's old text. */
interface Plan {
  assignments: Assignment[];
  edits: Map<SqlColumn, (old: string) => string>;
  isRandom: boolean;
}

export async function update(database: Database, target: Target, change: Change): Promise<number> {
  const scope = await Scope.of(database, target, [...Object.keys(change.set), ...(change.unlink?.columns ?? [])]);
  const plan = planOf(database, scope.table, change);
  if (scope.isEmpty || plan.assignments.length + plan.edits.size === 0) return 0;
  return inBatches(database, scope, (batch) => writeBatch(database, batch, plan));
}

/**
 * Throws what `update` would for a broken constraint, and changes nothing. A table with triggers is passed over, since
 * what they do may not roll back.
 */
export async function rehearse(database: Database, target: Target, change: Change): Promise<void> {
  await database.schema();
  const scope = await Scope.of(database, target, Object.keys(change.set));
  const { assignments, isRandom } = planOf(database, scope.table, { set: change.set });
  const { name, triggers, cannotRollBack } = scope.table;
  if (scope.isEmpty || assignments.length === 0 || triggers.length > 0 || cannotRollBack) return;
  const { syntax, faultOf } = database.dialect;
  await inBatches(database, scope, async (batch) => {
    await database.use({ action: 'update', table: name }, (session) =>
      session
        .rehearse(async () => {
          const held = batch.observed.length > 0 ? await hold(session, syntax, batch) : undefined;
          await assign(
            session,
            held
              ? at(
                  batch,
                  held.map(({ address }) => address),
                )
              : batch,
            assignments,
          );
        })
        .catch((error: unknown) => {
          // The real update would draw again.
          if (!isRandom || faultOf(error)?.kind !== 'duplicate') throw error;
        }),
    );
    return { seen: Number.POSITIVE_INFINITY, written: 0 };
  });
}

function planOf(database: Database, table: SqlTable, { set, unlink }: Change): Plan {
  const plan: Plan = { assignments: [], edits: new Map(), isRandom: false };
  const unlinked = unlink ? columnsOf(table, unlink.columns).filter((column) => holdsMany(column, unlink)) : [];
  if (unlink) for (const column of unlinked) plan.edits.set(column, unlinkerFor(column, unlink));
  for (const column of columnsOf(table, Object.keys(set))) {
    const replacement = set[column.name] ?? null;
    if (replacement !== null && typeof replacement === 'object' && 'remove' in replacement) {
      const before = plan.edits.get(column) ?? String;
      plan.edits.set(column, (old) => removePaths(before(old), replacement.remove));
      continue;
    }
    const value = assigned(database.dialect.syntax, column, replacement);
    if (!value) {
      const message = `${table.name}.${column.name} ${replacementFault(column, replacement)}. Correct the map.`;
      const names = { store: database.store, table: table.name, column: column.name };
      throw new BlockedError({ code: 'bad_replacement', ...names, message });
    }
    plan.edits.delete(column);
    plan.assignments.push((bind) => `${column.sql} = ${value(bind)}`);
    plan.isRandom ||= replacement === 'random' || replacement === 'email';
  }
  return plan;
}

function holdsMany(column: SqlColumn, unlink: Match): boolean {
  return unlink.path !== undefined || column.array || column.kind === 'json';
}

function unlinkerFor(column: SqlColumn, unlink: Match): (old: string) => string {
  const place = unlink.columns.indexOf(column.name);
  const texts = unlink.values.flatMap((tuple) => tuple[place] ?? []);
  const values = texts.map((text) => [column.array ? (canonical(column, text) ?? text) : text]);
  const edit = unlinker({ ...unlink, values });
  if (!column.array || column.kind !== 'json') return edit;
  return (old) => JSON.stringify(JSON.parse(old), (_, node) => (typeof node === 'string' ? edit(node) : node));
}

/** Undefined when the column cannot take it. */
function assigned(
  syntax: Syntax,
  column: SqlColumn,
  replacement: Exclude<Replacement, { remove: string[] }>,
): Assignment | undefined {
  if (replacement === 'random' || replacement === 'email') {
    const shape = randomShape(column, replacement);
    return shape && ((bind) => `CASE WHEN ${column.sql} IS NOT NULL THEN ${syntax.random(shape, bind)} END`);
  }
  const text = replacement === 'now' ? nowText(column) : replacement && valueText(column, replacement.value);
  if (text === undefined) return undefined;
  return (bind) => (text === null ? 'NULL' : syntax.literal(column, text, bind));
}

/** Random values in a small column may meet ones in use. They are drawn again, for fewer rows at a time. */
async function writeBatch(database: Database, scope: Scope, plan: Plan, tries = 1): Promise<Written> {
  const { syntax, faultOf } = database.dialect;
  const [first, ...rest] = scope.terms;
  const done = await database.use({ action: 'update', table: scope.table.name }, (session) =>
    write(session, syntax, scope, plan).catch((error: unknown) => {
      if (plan.isRandom && tries < COLLISION_TRIES && faultOf(error)?.kind === 'duplicate') return undefined;
      throw error;
    }),
  );
  if (done) return done;
  if (!first || first.values.length === 1) return writeBatch(database, scope, plan, tries + 1);
  const middle = first.values.length >> 1;
  const half = (values: Row[]): Promise<Written> =>
    writeBatch(database, scope.with([{ ...first, values }, ...rest]), plan);
  const [left, right] = [await half(first.values.slice(0, middle)), await half(first.values.slice(middle))];
  return { seen: left.seen + right.seen, written: left.written + right.written };
}

function assign(session: Session, { table, where }: Scope, assignments: Assignment[]): Promise<number> {
  const verb = table.replacesOnConflict ? 'UPDATE OR ABORT' : 'UPDATE';
  return session.run(
    (bind) => `${verb} ${table.sql} SET ${assignments.map((one) => one(bind)).join(', ')} WHERE ${where(bind)}`,
  );
}

async function write(session: Session, syntax: Syntax, scope: Scope, plan: Plan): Promise<Written> {
  if (scope.observed.length === 0 && plan.edits.size === 0) {
    const written = await assign(session, scope, plan.assignments);
    return { seen: written, written };
  }
  return session.transaction(async () => {
    const edits = [...plan.edits];
    const held = await hold(session, syntax, scope, [...plan.edits.keys()]);
    const rows = held
      .map(({ address, values }) => {
        const edited = values.map((old, place) => (old === null ? null : (edits[place]?.[1](old) ?? old)));
        return { address, values, edited };
      })
      .filter(
        ({ values, edited }) => plan.assignments.length > 0 || edited.some((text, place) => text !== values[place]),
      );
    let written = 0;
    for (const chunk of edits.length > 0 ? chunks(rows) : [rows].filter(({ length }) => length > 0)) {
      const swaps = edits.map(([column], place) => {
        const pairs = chunk.map(({ values, edited }): Row => [values[place] ?? null, edited[place] ?? null]);
        return swap(syntax, column, pairs);
      });
      const addresses = chunk.map(({ address }) => address);
      written += await assign(session, at(scope, addresses), [...plan.assignments, ...swaps]);
    }
    return { seen: held.length, written: Math.min(written, rows.length) };
  });
}

/** Assigns each old text its new one. */
function swap(syntax: Syntax, column: SqlColumn, pairs: Row[]): Assignment {
  const changes = new Map(pairs.flatMap(([old, edited]) => (old && edited && old !== edited ? [[old, edited]] : [])));
  return (bind) => {
    const cases = [...changes].map(([old, edited]) => `WHEN ${bind(old)} THEN ${syntax.literal(column, edited, bind)}`);
    const value =
      cases.length > 0 ? `CASE ${syntax.bytes(column)} ${cases.join(' ')} ELSE ${column.sql} END` : column.sql;
    return `${column.sql} = ${value}`;
  };
}

function* chunks<Item extends { values: Row }>(items: Item[]): Generator<Item[]> {
  let chunk: Item[] = [];
  let characters = 0;
  for (const item of items) {
    chunk.push(item);
    characters += item.values.reduce((sum, text) => sum + (text?.length ?? 0), 0);
    if (chunk.length < EDIT_ROWS && characters < EDIT_CHARACTERS) continue;
    yield chunk;
    [chunk, characters] = [[], 0];
  }
  if (chunk.length > 0) yield chunk;
}
