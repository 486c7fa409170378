import { stringify } from 'lossless-json';
import type { Job } from '../../engine/job.js';
import { homeOf, identifierFilter } from '../../engine/resolve.js';
import { THEIRS } from '../../engine/rows/findings.js';
import { hasStableKey, keyMatch, keyText } from '../../engine/rows/identity.js';
import { linkFilter, usable } from '../../engine/rows/link-values.js';
import { byKey } from '../../engine/rows/targets.js';
import { BlockedError, UsageError } from '../../errors.js';
import type { Link, MappedTable } from '../../map/graph.js';
import { referencesInStores, resolveReference } from '../../map/references.js';
import { type ErasureMap, rowsConfigOf, storesOf } from '../../map/schema.js';
import { EVERY, isObject, parseJson, parsePath, type Step, scalarText } from '../../stores/json-path.js';
import { type Filter, findAll } from '../../stores/rows.js';
import { columnOf } from '../../stores/schema.js';
import { canonical, foldEmail, isBlank } from '../../stores/values.js';
import { homeIdOf, selectOwn } from '../own-rows.js';

/** One value for one column of some rows. It may be repeated. */
export interface Write {
  store: string;
  table: string;
  column: string;
  value: string;
  filter: Filter;
  /** Finds the rows afterwards, where `filter` no longer does. */
  after?: Filter;
  rows: number;
  /** A foreign key ties the column to the subject's row. */
  follows?: boolean;
}

/** The identifiers and marked fields of a kind of subject. */
export function fieldsOf(map: ErasureMap, kind: string): string[] {
  const marked = storesOf(map, 'rows')
    .flatMap(({ name }) => Object.values(rowsConfigOf(map, name)?.tables ?? {}))
    .flatMap(({ columns = {} }) => Object.values(columns))
    .flatMap(({ rectify }) => (rectify?.startsWith(`${kind}.`) ? [rectify.slice(kind.length + 1)] : []));
  return [...new Set([...Object.keys(map.subjects[kind]?.identifiers ?? {}), ...marked])];
}

export function checkChanges(map: ErasureMap, kind: string, changes: Record<string, string>): void {
  const known = fieldsOf(map, kind);
  const choice = `Use one of: ${known.join(', ')}; or mark a column with rectify.`;
  if (Object.keys(changes).length === 0) throw new UsageError(`Say what to change. ${choice}`);
  for (const [field, value] of Object.entries(changes)) {
    if (!known.includes(field)) throw new UsageError(`A ${kind} has no such field. ${choice}`);
    if (isBlank(value) || value.includes('\0')) throw new UsageError(`The new ${field} is blank, or is not text.`);
  }
}

const refuse = (code: string, { store, name: table }: MappedTable, column: string, message: string): never => {
  throw new BlockedError({ code, store, table, column, message });
};

/** All that is to be written, with the subject's own row first, and the stores that keep an old value. It only reads. */
export async function planWrites(job: Job, changes: Record<string, string>) {
  const { map, subject } = job;
  const { graph } = await selectOwn(job);
  const { config, table: home } = await homeOf(job, subject.kind);
  const writes: Write[] = [];
  const written = new Set<string>();
  const add = (table: MappedTable, column: string, field: string, rest: Omit<Write, 'store' | 'table' | 'column'>) => {
    const shape = columnOf(table.shape, column);
    const isWhole = shape?.array || shape?.kind === 'json';
    const fits = isWhole || (shape && canonical(shape, rest.value) !== undefined);
    if (!fits || shape?.generated || (!isWhole && [...rest.value].length > (shape?.maxLength ?? Infinity)))
      refuse('bad_value', table, column, `The new ${field} does not fit ${table.name}.${column} (${shape?.type}).`);
    writes.push({ store: table.store, table: table.name, column, ...rest });
    written.add(`${table.id}.${column}`);
  };

  const marked = [...graph.tables.values()].flatMap((table) =>
    Object.entries(changes).flatMap(([field, value]) => {
      const columns = Object.entries(table.config.columns ?? {}).flatMap(([column, { rectify }]) =>
        rectify === `${subject.kind}.${field}` ? [column] : [],
      );
      const identifier = table.id === home.id && Object.hasOwn(config.identifiers, field) && config.identifiers[field];
      return [...new Set(identifier ? [identifier, ...columns] : columns)].map((column) => ({
        table,
        column,
        field,
        value,
      }));
    }),
  );
  const inHome = marked.filter(({ table }) => table.id === homeIdOf(job));
  const copies = inHome.flatMap(({ column, field, value }) =>
    graph.links
      .filter(({ to, key }) => to === home.id && key.includes(column))
      .map((link) => ({ link, column, field, value })),
  );

  for (const { table, column, field, value } of [...inHome, ...marked.filter((one) => !inHome.includes(one))]) {
    if (copies.some(({ link }) => link.from === table && link.columns.includes(column))) continue;
    const isTarget = table.id !== home.id && graph.links.some(({ to, key }) => to === table.id && key.includes(column));
    if (table.shape.key.includes(column) || isTarget || (table.id === home.id && !hasStableKey(table)))
      refuse('key_column', table, column, `${table.name}.${column} is what rows are known by, so it is not changed.`);
    for (const entry of job.selection.entries(table.id, ...THEIRS)) {
      const chunk = await job.selection.load(entry);
      if (chunk.keyless)
        refuse('key_column', table, column, `${table.name} has no key to find its rows by. Give it one.`);
      add(table, column, field, { value, filter: byKey(chunk, chunk.rows), rows: entry.count });
    }
  }

  const homeStore = await job.stores.rows(home.store);
  const holders = async (filter: Filter) =>
    (await findAll(homeStore, { table: home.name, filter }, home.shape.key)).filter(
      (key) => keyText(key) !== keyText(subject.key ?? []),
    );
  for (const [field, value] of Object.entries(changes).filter(([name]) => Object.hasOwn(config.identifiers, name))) {
    const message = `Another ${subject.kind} has that ${field}, so their data would be mixed. Correct that one first.`;
    if ((await holders(identifierFilter(config, field, [value]))).length > 0)
      refuse('identifier_taken', home, config.identifiers[field] ?? '', message);
  }
  for (const { link, column, field, value } of copies) {
    const [held = ''] = link.columns;
    if (link.columns.length > 1)
      refuse('key_column', home, column, `${column} is part of a composite link, so it is not changed.`);
    const own = await findAll(homeStore, { table: home.name, filter: [keyMatch(map, home, subject.key ?? [])] }, [
      column,
    ]);
    const old = usable(own, link.email);
    if (old.length === 0) continue;
    const filter = linkFilter(link, old);
    const key = link.nested ? link.from.shape.key : [];
    const rows = await findAll(await job.stores.rows(link.from.store), { table: link.from.name, filter }, [
      held,
      ...key,
    ]);
    if (rows.length === 0) continue;
    if ((await holders([{ columns: [column], values: old, email: link.email }])).length > 0)
      refuse(
        'ambiguous_subject',
        link.from,
        held,
        `Another ${subject.kind} has the same ${field}, so the rows of ${link.from.name} that hold it may be theirs.`,
      );
    if (!link.nested) {
      const after = linkFilter(link, usable([[value]], link.email));
      const follows = link.from.shape.foreignKeys.some(({ columns }) => columns.includes(held));
      add(link.from, held, field, { value, filter, after, follows, rows: rows.length });
      continue;
    }
    if (key.length === 0 || written.has(`${link.from.id}.${held}`))
      refuse(
        'key_column',
        link.from,
        held,
        `${link.from.name}.${held} can be rewritten only by key, and for one link at a time.`,
      );
    for (const [text, ...values] of rows) {
      const after = [{ columns: key, values: [values] }];
      const unchanged = { columns: [held], values: [[text ?? null]], whole: true };
      const edited = replacedIn(text ?? 'null', link, old.flat(), value);
      add(link.from, held, field, { value: edited, filter: [...after, unchanged], after, rows: 1 });
    }
  }
  return { writes, notChanged: namedByTemplates(map, written) };
}

/** Caches and processors keep the old value. Files are refused, since no later erasure would find them. */
function namedByTemplates(map: ErasureMap, written: Set<string>): string[] {
  const stores = referencesInStores(map).flatMap(({ path, references }) => {
    const used = references.map((text) => resolveReference(map, text));
    return used.some((one) => one && written.has(`${one.table}.${one.column}`)) ? [String(path[1])] : [];
  });
  const store = stores.find((name) => map.stores[name]?.family === 'objects');
  if (!store) return [...new Set(stores)];
  const message = `Files in ${store} are named after that field, and a later erasure would miss them. Change it in your application, along with the files.`;
  throw new BlockedError({ code: 'names_files', store, message });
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
