import { BlockedError } from '../../errors.js';
import { escapePattern } from '../../escape-pattern.js';
import { type MappedTable, type TableId, tableId } from '../../map/graph.js';
import { resolveReference } from '../../map/references.js';
import { fillTemplate, parseTemplate } from '../../map/template.js';
import { forEachAtOnce, rebatch } from '../../stores/objects/streams.js';
import type { Row } from '../../stores/rows.js';
import { columnOf } from '../../stores/schema.js';
import { valuesOf } from '../expand.js';
import { KeySet } from '../key-set.js';
import { OwnedRows } from '../owned-rows.js';
import { THEIRS } from '../rows/findings.js';
import type { Fate } from '../selection.js';
import type { FileName } from './file-names.js';
import { fragmentsOf } from './fragments.js';
import { MANIFESTS_AT_ONCE, readManifest } from './manifests.js';
import { Cover, type Scope } from './scope.js';
import type { FileColumn, Site } from './site.js';
import { settleSpellings } from './spellings.js';
import { type KeyTemplate, templatesOf } from './templates.js';

const TUPLES_AT_ONCE = 5000;

/** What of the scope is also named by a row that is not the subject's, as the databases stand now. */
export async function namedByOthers(site: Site, scope: Scope): Promise<Cover> {
  const named = new Cover();
  if (site.columns.length > 0) {
    const wanted = await scope.cover();
    const fragments = await fragmentsOf(scope, wanted.size);
    const claim = async (names: FileName[]): Promise<void> => {
      const rivals = names.filter(({ keys }) => keys.some((key) => wanted.has(key)));
      for (const key of await settleSpellings(site.store, rivals)) if (key !== undefined) named.addKey(key);
    };
    for (const column of site.columns) await scanColumn(site, column, fragments, claim);
  }
  for (const template of templatesOf(site)) await addTemplateRivals(site, scope, template, named);
  return named;
}

async function scanColumn(
  site: Site,
  { id, store, config, link }: FileColumn,
  fragments: string[] | undefined,
  claim: (names: FileName[]) => Promise<void>,
): Promise<void> {
  const { job } = site;
  const table = await tableOf(site, store, id);
  const { kind } = columnOf(table.shape, link.column) ?? {};
  // What an anonymised row still names stays. A follow-up's selection no longer holds that, so the row must speak.
  const outlives =
    config.erase === 'anonymize' && (link.column in config.set ? job.followUp : config.keep.includes(link.column));
  const { returning, othersIn } = await strangersOf(site, table, [link.column], outlives ? [] : THEIRS);
  const pages = (await job.stores.rows(store)).search({
    table: table.name,
    within: [link.column],
    // Any manifest may list any file, so all are read.
    fragments: link.lists || (kind !== 'text' && kind !== 'json') ? undefined : fragments,
    returning,
  });
  for await (const page of pages) {
    await job.checkpoint();
    const names = othersIn(page).flatMap(([value = null]) => site.names.inColumn(value, link.path));
    await claim(names);
    const { lists } = link;
    if (!lists) continue;
    await forEachAtOnce(new Set(names.flatMap(({ keys }) => keys)), MANIFESTS_AT_ONCE, async (key) => {
      await job.checkpoint();
      await claim((await readManifest(site, key, lists))?.names ?? []);
    });
  }
}

/**
 * Other rows can fill a template too: with the subject's own value, when it is not unique (a content hash), or so as to
 * give a key that one of the subject's rows names (another person's avatar).
 */
async function addTemplateRivals(site: Site, scope: Scope, { text, use }: KeyTemplate, named: Cover): Promise<void> {
  const { job } = site;
  const template = parseTemplate(text);
  const references = template.references.flatMap((reference) => resolveReference(job.map, reference) ?? []);
  const [first] = references;
  if (!first || references.some(({ table }) => table !== first.table)) return;
  const table = await tableOf(site, first.store, first.table);
  const columns = references.map(({ column }) => column);
  const home = job.map.subjects[job.subject.kind];
  const isUnique = table.shape.unique.some((set) => set.every((name) => columns.includes(name)));
  // A file in another's project or tenant is still the uploader's. An anonymised row is no one's, so it claims nothing.
  const claimsKeys =
    table.config.erase === 'delete' && (use === 'keys' || (home && tableId(home.store, home.table) === table.id));
  const pattern = new RegExp(`^${template.literals.map(escapePattern).join('([^/]+?)')}${use === 'keys' ? '$' : ''}`);

  async function* suspects(): AsyncGenerator<string[][]> {
    if (!isUnique) yield* valuesOf(job, template.references);
    if (!claimsKeys || site.columns.length === 0) return;
    const seen = new KeySet();
    const isNew = (tuple: string[]): boolean => seen.add(tuple.join('/'));
    for await (const own of valuesOf(job, template.references)) own.forEach(isNew);
    for await (const keys of scope.keys.read()) {
      yield keys.map((key) => pattern.exec(key)?.slice(1) ?? []).filter((tuple) => tuple.length > 0 && isNew(tuple));
    }
  }

  let strangers: Strangers | undefined;
  for await (const values of rebatch(suspects(), TUPLES_AT_ONCE)) {
    await job.checkpoint();
    strangers ??= await strangersOf(site, table, columns, THEIRS);
    const rows = await job.stores.rows(table.store);
    for await (const page of rows.find({ table: table.name, filter: [{ columns, values }] }, strangers.returning)) {
      for (const tuple of strangers.othersIn(page)) {
        const filled = fillTemplate(
          template,
          tuple.map((value) => value ?? ''),
        );
        if (use === 'keys') named.addKey(filled);
        else named.addPrefix(filled);
      }
    }
  }
}

interface Strangers {
  returning: string[];
  /** The wanted columns of those rows that are not the subject's. */
  othersIn(page: Row[]): Row[];
}

async function strangersOf({ job }: Site, table: MappedTable, columns: string[], fates: Fate[]): Promise<Strangers> {
  const owned = fates.length > 0 ? await OwnedRows.load(job, table, ...fates) : new OwnedRows([]);
  const returning = [...new Set([...owned.columns, ...columns])];
  const positions = columns.map((name) => returning.indexOf(name));
  return {
    returning,
    othersIn: (page) => page.filter((row) => !owned.has(row)).map((row) => positions.map((at) => row[at] ?? null)),
  };
}

async function tableOf({ job }: Site, store: string, id: TableId): Promise<MappedTable> {
  const graph = await job.graph([store]);
  const table = graph.tables.get(id);
  if (!table) throw new BlockedError(...graph.problems);
  return table;
}
