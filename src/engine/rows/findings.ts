import { addDuration } from '../../duration.js';
import { BlockedError } from '../../errors.js';
import { constantIn } from '../../map/check/placeholders.js';
import { type Graph, type Link, type MappedTable, referrersOf } from '../../map/graph.js';
import { referencesInStores, resolveReference } from '../../map/references.js';
import type { Filter, Row, Value } from '../../stores/rows.js';
import { columnOf } from '../../stores/schema.js';
import type { Job } from '../job.js';
import { OwnedRows } from '../owned-rows.js';
import type { Chunk, ChunkEntry, Fate } from '../selection.js';
import { hasStableKey, identifierColumns, identityOf, targetedColumns } from './identity.js';
import { linkColumns } from './link-values.js';
import { digestName, digestOf, instantOf, randomColumns } from './replaced.js';
import { narrowed } from './targets.js';
import { getsSetWhileWaiting } from './work.js';

export type Theirs = Extract<Fate, 'owned' | 'retained' | 'waiting'>;
export const THEIRS: Theirs[] = ['owned', 'retained', 'waiting'];

export type Known = Record<Theirs, OwnedRows> & { columns: string[]; fateOf(row: Row): Theirs | undefined };

interface Layout {
  keyLength: number;
  /** What is read of a row, and what it is saved as: the same, but for digests. */
  read: string[];
  saved: string[];
}

const layouts = new WeakMap<MappedTable, Layout>();

/** Which rows are the subject's so far, and the one way to add to them. */
export class Findings {
  private readonly knownRows = new Map<string, Promise<Known>>();
  /** Entries added here and not yet followed. */
  readonly fresh: ChunkEntry[] = [];

  constructor(
    readonly job: Job,
    readonly graph: Graph,
  ) {}

  async *find(table: { store: string; name: string }, filter: Filter, columns: string[]): AsyncGenerator<Row[]> {
    if (filter.some(({ values }) => values.length === 0)) return;
    await this.job.checkpoint();
    yield* (await this.job.stores.rows(table.store)).find({ table: table.name, filter }, columns);
  }

  known(table: MappedTable): Promise<Known> {
    const known = this.knownRows.get(table.id) ?? this.loadKnown(table);
    this.knownRows.set(table.id, known);
    return known;
  }

  private async loadKnown(table: MappedTable): Promise<Known> {
    const load = (fate: Theirs): Promise<OwnedRows> => OwnedRows.load(this.job, table, fate);
    const sets = { owned: await load('owned'), retained: await load('retained'), waiting: await load('waiting') };
    return { ...sets, columns: sets.owned.columns, fateOf: (row) => THEIRS.find((fate) => sets[fate].has(row)) };
  }

  /** The columns to read of a row that may be the subject's. Its identity comes first. */
  columns(table: MappedTable): string[] {
    return this.layout(table).read;
  }

  private layout(table: MappedTable): Layout {
    const cached = layouts.get(table);
    if (cached) return cached;
    const { map } = this.job;
    const { files, retain, set } = table.config;
    const identity = identityOf(map, table);
    const needed = (link: Link): boolean =>
      link.kind === 'owns' || link.kind === 'sharedBy' || (link.kind === 'ownedBy' && !link.nested && !link.email);
    const references = referencesInStores(map).flatMap((mention) =>
      mention.references.map((text) => resolveReference(map, text)),
    );
    const values = new Set([
      ...identity,
      ...identifierColumns(map, table),
      ...targetedColumns(map, table),
      ...referrersOf(this.graph, table).flatMap(({ foreignKey }) => foreignKey.references),
      ...this.graph.links.filter((link) => link.from === table && needed(link)).flatMap(linkColumns),
      ...files.map(({ column }) => column),
      ...references.flatMap((reference) => (reference?.table === table.id ? [reference.column] : [])),
      ...(retain ? [retain.from] : []),
    ]);
    for (const column of values) {
      if (columnOf(table.shape, column)) continue;
      const message = `The map names ${table.name}.${column}, which does not exist. Correct the map.`;
      throw new BlockedError({ code: 'unknown_column', store: table.store, table: table.name, column, message });
    }
    const random = randomColumns(set);
    const layout = {
      keyLength: identity.length,
      read: [...values, ...random],
      saved: [...values, ...random.map(digestName)],
    };
    layouts.set(table, layout);
    return layout;
  }

  /**
   * Takes the rows that are not known yet as the subject's, or as retained where their date has not come.
   * @param pages Read with `columns(table)`.
   * @param guard What made them theirs, for any of these rows.
   */
  async take(
    table: MappedTable,
    pages: AsyncIterable<Row[]> | Row[][],
    how: { fate: 'owned' | 'waiting'; via?: Link; guard(rows: Row[]): Filter; settled?: boolean },
  ): Promise<void> {
    const keyed = hasStableKey(table);
    // Rows with no key may be alike and still be many, so they count as known only once all pages are in.
    const alike = new OwnedRowsToAdd();
    for await (const page of pages) {
      const known = await this.known(table);
      const { now, later, due } = this.byRetention(
        table,
        page.filter((row) => !known.fateOf(row)),
        how.fate,
      );
      const parts = [
        [how.fate, now],
        ['retained', later],
      ] as const;
      // Before anything is awaited, so that a page that is read beside this one cannot take the same rows.
      for (const [fate, rows] of parts)
        for (const row of rows) keyed ? known[fate].add(row) : alike.hold(known[fate], row);
      for (const [fate, rows] of parts) {
        if (rows.length === 0) continue;
        const about = { store: table.store, table: table.name, fate, via: how.via?.id };
        const retention = fate === 'retained' && { due, settled: how.settled };
        this.fresh.push(await this.job.selection.add({ ...about, ...retention }, this.chunkOf(table, rows, how)));
      }
    }
    alike.release();
  }

  private chunkOf(table: MappedTable, read: Row[], how: { via?: Link; guard(rows: Row[]): Filter }): Chunk {
    const { saved: columns, keyLength } = this.layout(table);
    const firstDigest = columns.length - randomColumns(table.config.set).length;
    const withheld = how.via ? [] : this.withheldColumns(table).map((name) => columns.indexOf(name));
    // What an earlier erasure wrote in the subject's identifiers is the same for everyone, and leads to no one.
    const identifiers = how.via ? [] : identifierColumns(this.job.map, table);
    const isPlaceholder = (value: Value, at: number, name = columns[at] ?? ''): boolean =>
      at >= keyLength && identifiers.includes(name) && constantIn(table.config.set, name) === value;
    const saved = (value: Value, at: number): Value =>
      withheld.includes(at) || isPlaceholder(value, at) ? null : at < firstDigest ? value : digestOf(value);
    const rows = firstDigest === columns.length && how.via ? read : read.map((row) => row.map(saved));
    const guardAlone = how.via?.kind === 'ownedBy' && !table.config.retain;
    const keyless = hasStableKey(table) ? undefined : guardAlone ? 'by-guard' : 'by-columns';
    return { columns, keyLength, keyless, rows, guard: narrowed(how.guard(read), columns, rows) };
  }

  private withheldColumns({ store, name }: MappedTable): string[] {
    const { kind, withheld = [] } = this.job.subject;
    const home = this.job.map.subjects[kind];
    return home?.store === store && home.table === name ? withheld.map((one) => home.identifiers[one] ?? '') : [];
  }

  private byRetention(
    table: MappedTable,
    rows: Row[],
    fate: Theirs,
  ): { now: Row[]; later: Row[]; due?: [string, string] } {
    const { retain } = table.config;
    const losesLink = !getsSetWhileWaiting(table);
    // A row waits with its parent, unless its own `set` cuts the link between them. Then it has only its own date.
    if (!retain || (fate === 'waiting' && !losesLink)) return { now: rows, later: [] };
    const where = { store: table.store, table: table.name, column: retain.from };
    const at = this.columns(table).indexOf(retain.from);
    const split = { now: [] as Row[], later: [] as Row[] };
    let [first, last] = [Infinity, 0];
    for (const row of rows) {
      // A row with no date yet is kept for the whole period, counted from the request.
      const from = row[at] ? instantOf(row[at]) : this.job.receivedAt.getTime();
      if (Number.isNaN(from)) {
        throw new BlockedError({
          code: 'bad_retention',
          ...where,
          message: `${table.name}.${retain.from} holds a value that is not a date, so its retention has no end. Correct the row, then retry.`,
        });
      }
      const due = addDuration(from, retain.for).getTime();
      if (due <= this.job.now().getTime()) split.now.push(row);
      else {
        split.later.push(row);
        [first, last] = [Math.min(first, due), Math.max(last, due)];
      }
    }
    if (split.later.length === 0) return split;
    if (!hasStableKey(table) && losesLink) {
      throw new BlockedError({
        code: 'bad_retention',
        ...where,
        message: `${table.name} has no key, so its retained rows could not be found again once their link is replaced. Give it a primary key, then retry.`,
      });
    }
    return { ...split, due: [new Date(first).toISOString(), new Date(last).toISOString()] };
  }
}

class OwnedRowsToAdd {
  private readonly held = new Map<string, [OwnedRows, Row]>();

  hold(set: OwnedRows, row: Row): void {
    this.held.set(JSON.stringify(row.slice(0, set.columns.length)), [set, row]);
  }

  release(): void {
    for (const [set, row] of this.held.values()) set.add(row);
  }
}
