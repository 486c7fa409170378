import { stringify } from 'lossless-json';
import type { Job } from '../../engine/job.js';
import { homeOf, identifierFilter } from '../../engine/resolve.js';
import { THEIRS } from '../../engine/rows/findings.js';
import { hasStableKey, keyMatch, keyText } from '../../engine/rows/identity.js';
import { linkFilter, usable } from '../../engine/rows/link-values.js';
import { byKey } from '../../engine/rows/targets.js';
import { BlockedError } from '../../errors.js';
import type { Graph, Link, MappedTable } from '../../map/graph.js';
import type { SubjectConfig } from '../../map/schema.js';
import { WHOLE_DOCUMENT } from '../../stores/documents/reading.js';
import { EVERY, isObject, parseJson, parsePath, type Step, scalarText } from '../../stores/json-path.js';
import { type Filter, findAll, type Row } from '../../stores/rows.js';
import { columnOf } from '../../stores/schema.js';
import { canonical, foldEmail } from '../../stores/values.js';
import { selectOwn } from '../own-rows.js';
import type { Rewrite, Rewritten } from './rewritten.js';
import type { Write } from './write.js';

/** A new value, and one column that is marked to take it. */
interface Correction {
  table: MappedTable;
  column: string;
  field: string;
  value: string;
  /** Where the column holds a copy of an identifier. */
  link?: Link;
}

function refuse(code: string, { store, name: table }: MappedTable, column: string, message: string): never {
  throw new BlockedError({ code, store, table, column, message });
}

/** All that is to be written, with the subject's own row first. It only reads. */
export async function planWrites(job: Job, changes: Record<string, string>) {
  const { graph } = await selectOwn(job);
  const { config, table } = await homeOf(job, job.subject.kind);
  const planner = new Planner(job, graph, config, graph.tables.get(table.id) ?? table);
  await planner.plan(changes);
  return { writes: planner.writes, rewritten: planner.rewritten };
}

class Planner {
  readonly writes: Write[] = [];
  readonly rewritten: Rewritten = {};
  /** The identifiers whose old value another subject has too. */
  private readonly shared = new Set<string>();

  constructor(
    private readonly job: Job,
    private readonly graph: Graph,
    private readonly config: SubjectConfig,
    private readonly home: MappedTable,
  ) {}

  async plan(changes: Record<string, string>): Promise<void> {
    const { graph, home } = this;
    const tables = [...new Set([home, ...graph.tables.values()])];
    const marked = tables.flatMap((table) => this.correctionsOf(table, changes));
    const copies = marked.flatMap((correction) =>
      graph.links
        .filter(({ to, key }) => correction.table === home && to === home.id && key.includes(correction.column))
        .map((link) => ({ link, correction })),
    );
    for (const [field, value] of Object.entries(changes)) await this.checkIdentifier(field, value);
    for (const correction of marked) {
      const isCopy = copies.some(
        ({ link }) => link.from === correction.table && link.columns.includes(correction.column),
      );
      if (!isCopy) await this.inOwnRows(correction);
    }
    for (const { link, correction } of copies) await this.inLink(link, correction);
  }

  private correctionsOf(table: MappedTable, changes: Record<string, string>): Correction[] {
    const { identifiers } = this.config;
    return Object.entries(changes).flatMap(([field, value]) => {
      const marked = Object.entries(table.config.columns ?? {}).flatMap(([column, { rectify }]) =>
        rectify === `${this.job.subject.kind}.${field}` ? column : [],
      );
      const own = table === this.home && Object.hasOwn(identifiers, field) ? (identifiers[field] ?? []) : [];
      return [...new Set([own, marked].flat())].map((column) => ({ table, column, field, value }));
    });
  }

  private async checkIdentifier(field: string, value: string): Promise<void> {
    const { config, job } = this;
    if (!Object.hasOwn(config.identifiers, field)) return;
    const message = `Another ${job.subject.kind} has that ${field}, so their data would be mixed. Correct that one first.`;
    if (await this.othersHave(identifierFilter(config, field, [value])))
      refuse('identifier_taken', this.home, config.identifiers[field] ?? '', message);
    if (await this.othersHave(identifierFilter(config, field, this.oldValuesOf(field)))) this.shared.add(field);
  }

  private oldValuesOf(field: string): string[] {
    const { identifiers } = this.job.subject;
    return (Object.hasOwn(identifiers, field) && identifiers[field]) || [];
  }

  private async inOwnRows(correction: Correction): Promise<void> {
    const { table, column, field, value } = correction;
    const { job, graph, home } = this;
    const isTarget = table !== home && graph.links.some(({ to, key }) => to === table.id && key.includes(column));
    if (table.shape.key.includes(column) || isTarget || (table === home && !hasStableKey(table)))
      refuse('key_column', table, column, `${table.name}.${column} is what rows are known by, so it is not changed.`);
    for (const entry of job.selection.entries(table.id, ...THEIRS)) {
      const chunk = await job.selection.load(entry);
      if (chunk.keyless)
        refuse('key_column', table, column, `${table.name} has no key to find its rows by. Give it one.`);
      const filter = byKey(chunk, chunk.rows);
      const documents = table.shape.schemaless ? (await this.read(table, filter, [WHOLE_DOCUMENT])).flat() : [];
      if (documents.some((text) => holdsMany(parseJson(text ?? '{}'), column.split('.')))) {
        const message = `${table.name}.${column} holds a list or an object, all of which the new ${field} would replace. Mark a field that holds one value.`;
        refuse('bad_value', table, column, message);
      }
      this.add(correction, { value, filter, rows: entry.count });
    }
  }

  private async inLink(link: Link, own: Correction): Promise<void> {
    const { job, home } = this;
    const { column, field, value } = own;
    const {
      from,
      columns: [held = ''],
    } = link;
    if (link.columns.length > 1)
      refuse('key_column', home, column, `${column} is part of a composite link, so it is not changed.`);
    const old = usable(await this.read(home, [keyMatch(job.map, home, job.subject.key ?? [])], [column]), link.email);
    const filter = linkFilter(link, old);
    const key = link.nested ? from.shape.key : [];
    const rows = old.length > 0 ? await this.read(from, filter, [held, ...key]) : [];
    if (rows.length === 0) return;
    if (await this.othersHave([{ columns: [column], values: old, email: link.email }])) {
      const message = `Another ${job.subject.kind} has the same ${field}, so the rows of ${from.name} that hold it may be theirs.`;
      refuse('ambiguous_subject', from, held, message);
    }
    const correction = { table: from, column: held, field, value, link };
    if (from.shape.schemaless) {
      if (held.split('.')[0] === '_id')
        refuse('key_column', from, held, `${from.name}.${held} is what documents are known by, so it is not changed.`);
      const after = linkFilter({ ...link, email: false }, [[value]]);
      this.add(correction, { value, filter, after, relinks: true, rows: rows.length });
    } else if (link.nested) this.inNested(link, correction, old, rows);
    else {
      const after = linkFilter(link, usable([[value]], link.email));
      const follows = from.shape.foreignKeys.some(({ columns }) => columns.includes(held));
      this.add(correction, { value, filter, after, follows, rows: rows.length });
    }
  }

  /** An array or JSON column is written back whole, a row at a time. Each row has that column, and then its key. */
  private inNested(link: Link, correction: Correction, old: Row[], rows: Row[]): void {
    const { table, column, value } = correction;
    const { key } = table.shape;
    if (key.length === 0 || Object.hasOwn(this.rewritten, `${table.id}.${column}`))
      refuse(
        'key_column',
        table,
        column,
        `${table.name}.${column} can be rewritten only by key, and for one link at a time.`,
      );
    for (const [text = null, ...values] of rows) {
      const after = [{ columns: key, values: [values] }];
      const unchanged = { columns: [column], values: [[text]], whole: true };
      const edited = replacedIn(text ?? 'null', link, old.flat(), value);
      this.add(correction, { value: edited, filter: [...after, unchanged], after, rows: 1 });
    }
  }

  private add(correction: Correction, write: Omit<Write, 'store' | 'table' | 'column'>): void {
    const { table, column, field } = correction;
    const shape = columnOf(table.shape, column);
    const isWhole = shape?.array || shape?.kind === 'json';
    const fits =
      shape && canonical(shape, write.value) !== undefined && [...write.value].length <= (shape.maxLength ?? Infinity);
    if (!(isWhole || fits) || shape?.generated)
      refuse('bad_value', table, column, `The new ${field} does not fit ${table.name}.${column} (${shape?.type}).`);
    this.writes.push({ store: table.store, table: table.name, column, ...write });
    this.rewritten[`${table.id}.${column}`] = this.rewriteFor(correction);
  }

  private rewriteFor({ field, value, link }: Correction): Rewrite {
    const place = !link ? 'own' : link.nested ? 'list' : 'link';
    const email = link?.email ?? field === 'email';
    return { value, place, old: this.oldValuesOf(field), email, shared: this.shared.has(field) };
  }

  private async othersHave(filter: Filter): Promise<boolean> {
    const holders = await this.read(this.home, filter, this.home.shape.key);
    return holders.some((key) => keyText(key) !== keyText(this.job.subject.key ?? []));
  }

  private async read({ store, name: table }: MappedTable, filter: Filter, columns: string[]): Promise<Row[]> {
    return findAll(await this.job.stores.rows(store), { table, filter }, columns);
  }
}

/** Whether a field of a document is a list or an object, or lies within a list. */
function holdsMany(node: unknown, [name, ...rest]: string[]): boolean {
  if (!isObject(node)) return Array.isArray(node);
  return name === undefined || (Object.hasOwn(node, name) && holdsMany(node[name], rest));
}

function replacedIn(json: string, link: Link, old: (string | null)[], value: string): string {
  const swap = (node: unknown): unknown => {
    const text = scalarText(node);
    return text !== undefined && old.includes(link.email ? foldEmail(text) : text) ? value : node;
  };
  const edit = (node: unknown, [step, ...rest]: Step[]): unknown => {
    if (step === undefined) return Array.isArray(node) ? node.map(swap) : swap(node);
    if (step === EVERY) return Array.isArray(node) ? node.map((item) => edit(item, rest)) : node;
    return isObject(node) && Object.hasOwn(node, step) ? { ...node, [step]: edit(node[step], rest) } : node;
  };
  return stringify(edit(parseJson(json), parsePath(link.path ?? '$') ?? [])) ?? json;
}
