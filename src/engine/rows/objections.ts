import { countOf } from '../../count-of.js';
import { type Link, type MappedTable, subjectsIn } from '../../map/graph.js';
import { literalText } from '../../map/table-schema.js';
import type { Problem } from '../../problem.js';
import type { Filter, Row } from '../../stores/rows.js';
import { type Findings, THEIRS } from './findings.js';
import { keyText } from './identity.js';
import { heldValues, linkFilter, usable, whereHolds } from './link-values.js';
import {
  foreignKeyPointers,
  linkPointer,
  nonNull,
  type Pointer,
  pointerColumns,
  pointingRows,
  setEndsPointer,
} from './pointers.js';
import { erasedValues } from './sources.js';

/** Why the selected rows of these stores must not be erased: someone else would lose something. */
export async function objections(findings: Findings, stores: Set<string>): Promise<Problem[]> {
  const { graph, job } = findings;
  const problems: Problem[] = [];
  for (const link of graph.links.filter(({ from }) => stores.has(from.store))) {
    const goes = graph.tables.get(link.to)?.config.erase === 'delete';
    if (link.kind === 'restricts' || (link.kind === 'owns' && goes)) {
      problems.push(...(await leftPointing(findings, linkPointer(link), link.to, goes, erasedValues(findings, link))));
    }
    if (goes && !link.identifier) problems.push(...(await erasedPlaceholder(findings, link)));
    if (link.identifier && link.kind !== 'restricts') problems.push(...(await sharedIdentifier(findings, link)));
  }
  for (const table of graph.tables.values()) {
    if (!stores.has(table.store) || job.selection.entries(table.id, ...THEIRS).length === 0) continue;
    problems.push(...(await protectedRows(findings, table)));
    if (table.config.erase !== 'delete') continue;
    for (const pointer of foreignKeyPointers(findings, table)) {
      problems.push(
        ...(await leftPointing(findings, pointer, table.id, true, job.selection.rows(table.id, pointer.key, 'owned'))),
      );
    }
  }
  return problems;
}

async function leftPointing(
  findings: Findings,
  pointer: Pointer,
  target: string,
  goes: boolean,
  erased: AsyncIterable<Row[]>,
): Promise<Problem[]> {
  const columns = await pointerColumns(findings, pointer);
  const decided = pointer.partly.map((link) => whereHolds(link, columns));
  let [others, own] = [0, 0];
  for await (const values of erased) {
    for await (const page of pointingRows(findings, pointer, nonNull(values), columns)) {
      for (const { row, fate } of page) {
        if (decided.some((applies) => applies(row))) continue;
        if (!fate) others++;
        else if (
          goes &&
          !(fate === 'owned' && pointer.mapped?.config.erase === 'delete') &&
          !setEndsPointer(pointer, fate)
        )
          own++;
      }
    }
  }
  const { store, name: table } = pointer.from;
  const where = { store, table, column: pointer.columns.join(', ') };
  const link = `${table}.${where.column}`;
  const problems: Problem[] = [];
  if (others > 0 && pointer.link) {
    problems.push({
      code: 'restricted',
      ...where,
      message: `The subject's rows in ${target} are needed, through ${link}, by ${countOf(others, 'row')} of other people's. Hand those to someone else, then retry.`,
    });
  } else if (others > 0) {
    problems.push({
      code: 'uncovered_link',
      ...where,
      message: `The foreign key ${link} ties ${countOf(others, 'row')} to the subject's rows in ${target}, and the map does not say whose they are. Add an ownedBy, mentions, sharedBy or restricts link, then retry.`,
    });
  }
  if (own > 0) {
    problems.push({
      code: 'dangling_link',
      ...where,
      message: `${countOf(own, 'row')} would stay and point through ${link} at deleted rows of ${target}. Replace the column under set, or make it a mention, then retry.`,
    });
  }
  return problems;
}

/** Rows cannot be handed to a placeholder that this very request deletes. */
async function erasedPlaceholder(findings: Findings, link: Link): Promise<Problem[]> {
  const { store, name: table, id, config } = link.from;
  const set = link.kind === 'mentions' ? (link.set ?? {}) : config.set;
  const placeholder = link.columns
    .map((name) => set[name])
    .map((to) => (typeof to === 'object' && to && 'value' in to ? literalText(to.value) : null));
  if (placeholder.includes(null) || findings.job.selection.entries(id).length === 0) return [];
  for await (const values of erasedValues(findings, link)) {
    if (!values.some((value) => keyText(value) === keyText(placeholder))) continue;
    const message = `Rows of ${table} would be handed to a placeholder that this request deletes. Cancel it, and list the placeholder under protect.`;
    return [{ code: 'dangling_link', store, table, column: link.columns.join(', '), message }];
  }
  return [];
}

/** Rows found by an email or a phone number are not surely the subject's when another person has the same one. */
async function sharedIdentifier(findings: Findings, link: Link): Promise<Problem[]> {
  const home = findings.graph.tables.get(link.to);
  const found = findings.job.selection.entries(link.from.id).some(({ via }) => via === link.id);
  if (!home || !found) return [];
  const known = await findings.known(home);
  const columns = [...new Set([...known.columns, ...link.key])];
  const heldBy = heldValues({ ...link, columns: link.key, nested: false }, columns);
  for await (const values of erasedValues(findings, link)) {
    const contested = new Map<string, Row>();
    for await (const page of findings.find(home, [{ columns: link.key, values, email: link.email }], columns)) {
      for (const value of page.filter((row) => !known.fateOf(row)).flatMap(heldBy))
        contested.set(keyText(value), value);
    }
    for await (const page of findings.find(
      link.from,
      linkFilter(link, usable([...contested.values()])),
      link.columns,
    )) {
      if (page.length === 0) continue;
      const message = `Another row of ${home.name} has the same ${link.identifier?.name}, so the rows of ${link.from.name} that hold it may be someone else's. Merge or correct the two, then retry.`;
      return [
        { code: 'ambiguous_subject', store: link.from.store, table: link.from.name, column: link.columns[0], message },
      ];
    }
  }
  return [];
}

export function protectedFilters(identifiers: Record<string, string>, protect: Record<string, unknown>[]): Filter[] {
  return protect.map((entry) =>
    Object.entries(entry).map(([name, value]) => {
      const text = literalText(value);
      const columns = [identifiers[name] ?? name];
      return name === 'email'
        ? { columns, values: usable([[text]], true), email: true }
        : { columns, values: [[text]] };
    }),
  );
}

export function protectedProblem({ store, name: table }: MappedTable): Problem {
  return {
    code: 'protected_subject',
    store,
    table,
    message: `This would erase a row of ${table} that the map protects. Cancel the request, or change protect and retry.`,
  };
}

async function protectedRows(findings: Findings, table: MappedTable): Promise<Problem[]> {
  const { map } = findings.job;
  const known = await findings.known(table);
  for (const kind of subjectsIn(map, table.id)) {
    const { identifiers = {}, protect = [] } = map.subjects[kind] ?? {};
    for (const filter of protectedFilters(identifiers, protect)) {
      for await (const page of findings.find(table, filter, known.columns)) {
        if (page.some((row) => known.fateOf(row))) return [protectedProblem(table)];
      }
    }
  }
  return [];
}
