import { randomUUID } from 'node:crypto';
import { stringify } from 'lossless-json';
import { BlockedError, problemsOf } from '../../../errors.js';
import { LINK_KINDS, literalText, type TableConfig } from '../../../map/table-schema.js';
import type { Problem } from '../../../problem.js';
import type { Match, Settlement, Target } from '../../rows.js';
import type { Backend, Found, Revision, Written } from '../backend.js';
import type { SearchConfig } from '../kinds.js';
import { noIndex, SearchClient, type ServerError } from './client.js';
import { fieldIn, sourceFault } from './mapping.js';
import { type Indices, queryOf } from './query.js';
import { EVERY_INDEX, type Hit, pathOf, refresh, scroll } from './scroll.js';
import { codec, edited, parseExactly, treeOf } from './source-json.js';

const SAMPLE = 100;
const META = ['_id', '_index', '_routing'];

type BulkItem = Record<string, { status: number; error?: ServerError }>;

export class SearchBackend implements Backend<Hit> {
  readonly derived = true;
  readonly codec = codec;
  readonly replicas = [];
  private readonly client: SearchClient;

  constructor(
    private readonly store: string,
    private readonly config: SearchConfig,
  ) {
    this.client = new SearchClient(store, config);
  }

  /** The map's names, which may be aliases or patterns, and each open index that none of them takes in. */
  async list(): ReturnType<Backend['list']> {
    const named = [...Object.keys(this.config.tables), ...this.config.impersonal];
    const [open, ...resolved] = await Promise.all([
      this.client.call<Indices>({
        method: 'GET',
        path: '/*?expand_wildcards=open&filter_path=*.settings.index.uuid,*.data_stream,*.mappings._source',
      }),
      ...named.map((table) => this.indicesOf(table).catch((error) => ignoring('no_index', error))),
    ]);
    const covered = new Set(resolved.flatMap(Object.keys));
    const others = Object.entries(open).flatMap(([name, { data_stream }]) =>
      covered.has(name) ? [] : [data_stream ?? name],
    );
    const tables = new Map(
      others
        .filter((name) => !name.startsWith('.'))
        .sort()
        .map((name) => [name, [name]]),
    );
    for (const [at, name] of named.entries()) tables.set(name, Object.keys(resolved[at] ?? {}));
    return [...tables]
      .filter(([, indices]) => indices.length > 0)
      .map(([name, indices]) => {
        const key = indices.join() === name ? ['_id'] : ['_index', '_id'];
        // The sweep reads _source, so it must say that it could not look. A mapped index gets a fault of its own.
        const read =
          name in this.config.tables || indices.every((index) => open[index]?.mappings?._source?.enabled !== false);
        return {
          name,
          schemaless: true,
          key,
          foreignKeys: [],
          triggers: [],
          can: { read, update: true, delete: true },
        };
      });
  }

  async inspect(table: string): ReturnType<Backend['inspect']> {
    if (!Object.hasOwn(this.config.tables, table)) return { sample: [], unique: [], indexes: [] };
    await refresh(this.client, table);
    const path = `${pathOf(table)}/_search?${EVERY_INDEX}&size=${SAMPLE}`;
    const { hits } = await this.client.call<{ hits: { hits: Hit[] } }>({ method: 'GET', path, table }, parseExactly);
    const sample = hits.hits.map(({ _source }) => treeOf(_source ?? {}));
    return { sample, unique: [], indexes: [['_id']] };
  }

  async *candidates(target: Target): AsyncGenerator<Found<Hit>[]> {
    // Refreshing first means that the mapping knows every field of the documents that the search will see.
    await refresh(this.client, target.table);
    const { optional } = this.config.tables[target.table] ?? {};
    yield* scroll(this.client, target.table, queryOf(this.store, target, await this.indicesOf(target.table), optional));
  }

  /** By the mapping, which has every field that was ever indexed. */
  async holds(table: string, field: string): Promise<boolean> {
    const indices = Object.values(await this.indicesOf(table));
    return META.includes(field) || indices.some((index) => fieldIn(index, field) !== 'absent');
  }

  async *everything(table: string): AsyncGenerator<Found<Hit>[]> {
    await refresh(this.client, table);
    yield* scroll(this.client, table, { match_all: {} });
  }

  async revise(table: string, revisions: Revision<Hit>[]): Promise<Written> {
    this.refuseRewrite(table, await this.indicesOf(table));
    if (revisions.some(({ edits }) => edits.some(({ path }) => META.includes(String(path[0]))))) {
      const message = `A replacement in ${table} names _id, _index or _routing, which cannot change. Use erase: delete.`;
      throw new BlockedError({ code: 'bad_replacement', store: this.store, table, message });
    }
    // The document has been through its ingest pipeline once already.
    const lines = revisions.flatMap(({ handle, edits }) => [
      stringify({ index: { ...addressOf(handle), pipeline: '_none' } }),
      edited(handle._source, edits),
    ]);
    return this.bulk(table, lines);
  }

  remove(table: string, documents: Found<Hit>[]): Promise<Written> {
    return this.bulk(
      table,
      documents.map(({ handle }) => stringify({ delete: addressOf(handle) })),
    );
  }

  async settle(tables: string[]): Promise<Settlement> {
    for (const table of tables) await refresh(this.client, table);
    return { notes: ['Deleted documents stay in segment files until a merge, and in snapshots.'], unreached: [] };
  }

  async check(): Promise<Problem[]> {
    await this.list();
    const tables = Object.entries(this.config.tables);
    return (await Promise.all(tables.map(([name, table]) => this.checkTable(name, table).catch(problemsOf)))).flat();
  }

  async close(): Promise<void> {}

  private async checkTable(table: string, config: TableConfig): Promise<Problem[]> {
    const indices = await this.indicesOf(table);
    const madeUp = randomUUID();
    const links = LINK_KINDS.flatMap((kind) => config[kind]).map(({ column, path, where = {} }): Match[] => [
      ...[column].flat().map((name) => ({ columns: [name], path, values: [[madeUp]] })),
      ...Object.entries(where).map(([name, value]) => ({ columns: [name], values: [[literalText(value)]] })),
    ]);
    const problems = links.flatMap((filter) => {
      try {
        queryOf(this.store, { table, filter }, indices, config.optional);
        return [];
      } catch (error) {
        return problemsOf(error);
      }
    });
    for await (const _ of this.candidates({ table, filter: [{ columns: ['_id'], values: [[madeUp]] }] }));
    const rewrites =
      Object.keys({ ...config.set, ...config.softDelete }).length + config.mentions.length + config.sharedBy.length > 0;
    if (rewrites) this.refuseRewrite(table, indices);
    // A write on the condition of a version that does not exist tries our rights, and changes nothing.
    const lines = Object.keys(indices).flatMap((_index) => {
      const address = addressOf({ _index, _id: madeUp, _routing: madeUp, _seq_no: 0, _primary_term: 1 });
      const deletion = config.erase === 'delete' ? [stringify({ delete: address })] : [];
      return [...deletion, ...(rewrites ? [stringify({ index: { ...address, pipeline: '_none' } }), '{}'] : [])];
    });
    // A mapping that refuses the empty document does so only once the write has been allowed.
    if (lines.length > 0) await this.bulk(table, lines).catch((error) => ignoring('bad_replacement', error));
    return problems;
  }

  private refuseRewrite(table: string, indices: Indices): void {
    for (const [name, index] of Object.entries(indices)) {
      const fault = sourceFault(index);
      const message = `Documents of ${name} cannot be changed without losing fields: ${fault}. Use erase: delete.`;
      if (fault) throw new BlockedError({ code: 'bad_replacement', store: this.store, table, message });
    }
  }

  private async indicesOf(table: string): Promise<Indices> {
    // These would be calls, not indices.
    if (/^(_|\.+$)/.test(table)) throw noIndex(this.store, table);
    const indices = await this.client.call<Indices>({
      method: 'GET',
      path: `${pathOf(table)}?${EVERY_INDEX}&flat_settings=true`,
      table,
    });
    if (Object.keys(indices).length === 0) throw noIndex(this.store, table);
    return indices;
  }

  /** Each item has an outcome of its own, inside a reply that says OK. */
  private async bulk(table: string, lines: (string | undefined)[]): Promise<Written> {
    const body = `${lines.join('\n')}\n`;
    const { items } = await this.client.call<{ items: BulkItem[] }>({ method: 'POST', path: '/_bulk', body, table });
    const outcomes = items.flatMap((item) => Object.values(item));
    const failure = outcomes.find(({ status, error }) => error && status !== 409);
    if (failure) throw this.client.refusal(table, failure.status, failure.error);
    return {
      changed: outcomes.filter(({ status }) => status < 300).length,
      conflicts: outcomes.filter(({ status }) => status === 409).length,
    };
  }
}

/** The very version that was read, on the shard where it was found. */
function addressOf({ _index, _id, _routing, _seq_no, _primary_term }: Hit): object {
  return { _index, _id, routing: _routing, if_seq_no: _seq_no, if_primary_term: _primary_term };
}

function ignoring(code: string, error: unknown): Record<string, never> {
  if (problemsOf(error)[0]?.code === code) return {};
  throw error;
}
