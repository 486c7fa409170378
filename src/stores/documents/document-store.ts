import pLimit from 'p-limit';
import { BlockedError, PassingError, problemsOf } from '../../errors.js';
import type { RowsConfig } from '../../map/table-schema.js';
import type { Problem } from '../../problem.js';
import type { AbsentField, Change, Row, RowReader, RowStore, Search, Settlement, Target } from '../rows.js';
import type { Schema, Table } from '../schema.js';
import type { Backend, Found, Source, Written } from './backend.js';
import { sampledColumns } from './columns.js';
import { Editor, preserveAt } from './edits.js';
import { FieldCensus } from './field-census.js';
import { Matcher, namesOf, type Witness } from './matcher.js';
import { EXACT, EXACT_DOCUMENT, fieldOf, textOf, valueAt, WHOLE_DOCUMENT } from './reading.js';
import { jsonOf, someText, type Tree } from './tree.js';

const SAMPLE_LIFE_MS = 60_000;
const MOST_PASSES = 8;

type Matched<Handle> = Found<Handle> & { witnesses: Witness[] };

/** Rows over documents. The backend fetches candidates and writes; what matches and what changes is decided here. */
export class DocumentStore<Handle> implements RowStore {
  readonly derived: boolean;
  readonly replicas: RowReader[];
  private readonly census: FieldCensus;
  private known?: { listing: string; sampledAt: number; schema: Schema };

  constructor(
    readonly name: string,
    readonly config: RowsConfig,
    private readonly backend: Backend<Handle>,
  ) {
    this.derived = backend.derived;
    this.census = new FieldCensus(backend);
    this.replicas = backend.replicas.map((source) => ({
      find: (target, columns) => this.read(source, target, columns),
    }));
  }

  async schema(): Promise<Schema> {
    const tables = await this.backend.list();
    const listing = JSON.stringify(tables);
    if (this.known?.listing === listing && Date.now() - this.known.sampledAt < SAMPLE_LIFE_MS) return this.known.schema;
    const limit = pLimit(4);
    const describe = async (table: (typeof tables)[number]): Promise<[string, Table]> => {
      const { sample, ...indexes } = table.can.read ? await this.backend.inspect(table.name) : UNSEEN;
      const columns = sampledColumns(sample, this.config.tables[table.name]);
      return [table.name, { ...table, ...indexes, columns }];
    };
    const fresh = { tables: new Map(await Promise.all(tables.map((table) => limit(describe, table)))) };
    const schema = this.known && outline(this.known.schema) === outline(fresh) ? this.known.schema : fresh;
    this.known = { listing, sampledAt: Date.now(), schema };
    return schema;
  }

  absentFields(table: string, fields: string[]): Promise<AbsentField[]> {
    return this.census.absentAmong(table, fields);
  }

  find(target: Target, columns: string[]): AsyncIterable<Row[]> {
    return this.read(this.backend, target, columns);
  }

  /** It looks in every field, since `within` can name only those of a sample. */
  async *search({ table, fragments, returning }: Search): AsyncGenerator<Row[]> {
    const rowOf = await this.reader(table, returning);
    const holdsOne = (text: string): boolean => {
      const lowered = text.toLowerCase();
      return fragments?.some((fragment) => lowered.includes(fragment)) ?? true;
    };
    for await (const page of this.backend.everything(table)) {
      yield page.filter(({ tree }) => someText(tree, holdsOne)).map(({ tree }) => rowOf(tree));
    }
  }

  async update(target: Target, change: Change): Promise<number> {
    const editor = new Editor(change, new Matcher(target.filter), this.backend.codec, this.config.tables[target.table]);
    const fields = [
      ...Object.keys(change.set).map(fieldOf),
      ...((change.unlink ?? change.relink?.match)?.columns ?? []),
    ];
    return this.write(target, fields, async (page) => {
      const revisions = page
        .map((found) => ({ ...found, edits: editor.edits(found.tree, found.witnesses) }))
        .filter(({ edits }) => edits.length > 0);
      if (revisions.length === 0) return { changed: 0, conflicts: 0 };
      const written = await this.backend.revise(target.table, revisions);
      return { ...written, unfinished: revisions.some(({ edits }) => edits.some(({ kind }) => kind === 'pull')) };
    });
  }

  async delete(targets: Target[]): Promise<number> {
    let deleted = 0;
    for (const target of targets) {
      deleted += await this.write(target, [], (page) => this.backend.remove(target.table, page, target.filter));
    }
    return deleted;
  }

  settle(tables: string[]): Promise<Settlement> {
    return this.backend.settle(tables);
  }

  check(): Promise<Problem[]> {
    return this.backend.check().catch(problemsOf);
  }

  close(): Promise<void> {
    return this.backend.close();
  }

  /** Reads and writes again while documents change under us. */
  private async write(
    target: Target,
    fields: string[],
    act: (page: Matched<Handle>[]) => Promise<Written & { unfinished?: boolean }>,
  ): Promise<number> {
    let matched = 0;
    let changed = 0;
    for (let pass = 0; pass < MOST_PASSES; pass++) {
      let again = false;
      for await (const page of this.matching(this.backend, target, fields)) {
        const written = await act(page);
        if (pass === 0) matched += page.length;
        changed += written.changed;
        again ||= written.conflicts > 0 || written.unfinished === true;
      }
      // A later pass may write a document for the second time.
      if (!again) return Math.min(changed, matched);
    }
    const message = `Documents of ${target.table} keep changing while they are being erased. It will be tried again.`;
    throw new PassingError({ code: 'write_conflict', store: this.name, table: target.table, message });
  }

  private async *read(source: Source, target: Target, columns: string[]): AsyncGenerator<Row[]> {
    const rowOf = await this.reader(target.table, columns);
    const fields = columns.map(fieldOf).includes(WHOLE_DOCUMENT) ? undefined : columns.map(fieldOf);
    for await (const page of this.matching(source, target, fields)) yield page.map(({ tree }) => rowOf(tree));
  }

  private async *matching<Held>(
    source: Source<Held>,
    target: Target,
    fields?: string[],
  ): AsyncGenerator<Matched<Held>[]> {
    const { filter } = target;
    if (filter.length === 0) throw new RangeError('An empty filter would match every document');
    if (filter.some(({ values }) => values.length === 0)) return;
    await this.refusePathsIntoText(target);
    const matcher = new Matcher(filter);
    const compared = filter.flatMap((match) => match.columns.map((column) => namesOf(match, column).join('.')));
    for await (const page of source.candidates(target, fields && [...fields, ...compared])) {
      const matched = page
        .map((found) => ({ ...found, witnesses: matcher.witnesses(found.tree) }))
        .filter(({ witnesses }) => witnesses.length > 0);
      if (matched.length > 0) yield matched;
    }
  }

  private async refusePathsIntoText({ table, filter }: Target): Promise<void> {
    const shape = await this.shapeOf(table);
    for (const match of filter) {
      const [column = ''] = match.columns;
      if (namesOf(match, column).join('.') === column || shape?.columns.get(column)?.kind !== 'text') continue;
      const message = `${table}.${column} holds text, which a path cannot look into. Link by a field that holds the value itself.`;
      throw new BlockedError({ code: 'bad_link', store: this.name, table, column, message });
    }
  }

  private async reader(table: string, columns: string[]): Promise<(document: Tree) => Row> {
    const shape = await this.shapeOf(table);
    return (document) =>
      columns.map((column) => {
        if (column === WHOLE_DOCUMENT) return jsonOf(document);
        if (column === EXACT_DOCUMENT) return this.backend.codec.preserve(document);
        if (column.startsWith(EXACT)) return preserveAt(document, fieldOf(column), this.backend.codec);
        return textOf(valueAt(document, column), shape?.columns.get(column)?.array ?? false);
      });
  }

  private async shapeOf(table: string): Promise<Table | undefined> {
    return (this.known?.schema ?? (await this.schema())).tables.get(table);
  }
}

const UNSEEN = { sample: [], unique: [], indexes: [] };

function outline({ tables }: Schema): string {
  return JSON.stringify([...tables.values()].map((table) => ({ ...table, columns: [...table.columns.values()] })));
}
