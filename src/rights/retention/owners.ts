import { identifierFingerprint } from '../../engine/fingerprints.js';
import { distinct, identifierColumns, identityOf, keyText } from '../../engine/rows/identity.js';
import { linkColumns, linkFilter, picker } from '../../engine/rows/link-values.js';
import type { Link, MappedTable } from '../../map/graph.js';
import { findAll, type Row } from '../../stores/rows.js';
import { isList, mayApply, valuesHeld } from '../document-links.js';
import { marksOf } from '../marks.js';
import { subjectsOfRow } from '../subject-rows.js';
import type { Run } from './context.js';

/** Whose a row is. It lasts while any one list does, and a list ends with the erasure of anyone who is in it. */
export type Owners = string[][];

const NOBODY: Owners = [[]];
const MOST_LISTS = 64;
const VALUES_AT_ONCE = 5000;

function both(left: Owners, right: Owners): Owners {
  const lists = left.flatMap((one) => right.map((other) => [...new Set([...one, ...other])].sort()));
  const unlike = [...new Map(lists.map((list) => [list.join(), list])).values()];
  return unlike.length > MOST_LISTS ? [[...new Set(unlike.flat())].sort()] : unlike;
}

const isUpward = (table: MappedTable) => (link: Link) =>
  link.kind === 'owns'
    ? link.to === table.id
    : link.from === table && (link.kind === 'ownedBy' || link.kind === 'sharedBy');

/** What must be read of a row to tell whose it is. */
export function ownerColumns({ site: { map }, graph }: Run, table: MappedTable): string[] {
  const links = graph.links
    .filter(isUpward(table))
    .flatMap((link) => (link.kind === 'owns' ? link.key : linkColumns(link)));
  return [...new Set([...identityOf(map, table), ...identifierColumns(map, table), ...links])];
}

/** Follows the map's links the other way: from rows, up to the subjects whose erasure would take them. */
export async function ownersOf(
  run: Run,
  table: MappedTable,
  columns: string[],
  rows: Row[],
  path: Set<string> = new Set(),
): Promise<Owners[]> {
  const { site, graph, ledger } = run;
  const { fingerprint } = ledger.keys;
  const owners = rows.map(
    (row): Owners => [
      subjectsOfRow(fingerprint, site.map, table, columns, row)
        .flatMap(({ fingerprints }) => marksOf(fingerprints))
        .sort(),
    ],
  );
  const sharers = rows.map((): Owners => []);
  for (const link of graph.links.filter(isUpward(table))) {
    const reversed = {
      ...link,
      from: graph.tables.get(link.to) ?? link.from,
      columns: link.key,
      nested: false,
      where: {},
    };
    const [near, far] = link.kind === 'owns' ? [reversed, link] : [link, reversed];
    const values = await linkedValues(run, near, columns, rows);
    const above = await ownersAbove(run, link, far, distinct(values.flat()), path);
    for (const [at, ofRow] of values.entries()) {
      for (const value of ofRow) {
        const found = above.get(keyText(value)) ?? namedOnly(run, link, value);
        if (link.kind === 'ownedBy') owners[at] = found.reduce(both, owners[at] ?? NOBODY);
        else sharers[at]?.push(...found.flat());
      }
    }
  }
  return owners.map((own, at) => both(own, sharers[at]?.length ? sharers[at] : NOBODY));
}

/** What each row points at. Only the store can tell which elements of a document's list meet a condition. */
async function linkedValues({ site }: Run, link: Link, columns: string[], rows: Row[]): Promise<Row[][]> {
  const { store, name: table, shape } = link.from;
  const [applies, held] = [mayApply(link, columns), valuesHeld(link, columns)];
  const [keyOf, conditionsOf] = [picker(columns, shape.key), picker(columns, Object.keys(link.where))];
  const found: Row[][] = [];
  for (const row of rows) {
    const values: Row[] = [];
    const isSure = !shape.schemaless || !conditionsOf(row).some(isList);
    for (const value of applies(row) ? held(row) : []) {
      const filter = [{ columns: shape.key, values: [keyOf(row)] }, ...linkFilter(link, [value])];
      if (isSure || (await findAll(await site.stores.rows(store), { table, filter }, shape.key)).length > 0)
        values.push(value);
    }
    found.push(values);
  }
  return found;
}

/** A link may hold the identifier of someone who has no row, and a request by that identifier still follows it. */
function namedOnly({ site: { map }, ledger }: Run, link: Link, [value]: Row): Owners[] {
  if (link.kind === 'owns' || link.key.length > 1) return [];
  return Object.entries(map.subjects).flatMap(([kind, { store, table, identifiers }]) =>
    Object.entries(identifiers)
      .filter(([, column]) => `${store}.${table}` === link.to && column === link.key[0])
      .map(([name]) => [[identifierFingerprint(ledger.keys.fingerprint, kind, name, value ?? '')]]),
  );
}

async function ownersAbove(run: Run, link: Link, far: Link, values: Row[], path: Set<string>) {
  const found = new Map<string, Owners[]>();
  const parent = link.kind === 'owns' ? link.from : run.graph.tables.get(link.to);
  // Rows of one batch may be each other's parents, so only a level that repeats an earlier one is a ring.
  const level =
    link.id +
    values
      .map((value) => keyText(value))
      .sort()
      .join('\0');
  if (!parent || path.has(level)) return found;
  const columns = [...new Set([...ownerColumns(run, parent), ...linkColumns(far)])];
  const held = valuesHeld(far, columns);
  const store = await run.site.stores.rows(parent.store);
  for (let at = 0; at < values.length; at += VALUES_AT_ONCE) {
    const some = values.slice(at, at + VALUES_AT_ONCE);
    const filter = linkFilter(far === link ? link : { ...far, path: undefined }, some);
    const rows = await findAll(store, { table: parent.name, filter }, columns);
    const owners = await ownersOf(run, parent, columns, rows, new Set([...path, level]));
    for (const [place, row] of rows.entries())
      for (const value of held(row))
        found.set(keyText(value), [...(found.get(keyText(value)) ?? []), owners[place] ?? NOBODY]);
  }
  return found;
}
