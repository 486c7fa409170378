import type { Link } from '../../map/graph.js';
import { scalarsAt } from '../../stores/json-path.js';
import type { Filter, Match, Row } from '../../stores/rows.js';
import { columnOf } from '../../stores/schema.js';
import { canonical, foldEmail, isBlank } from '../../stores/values.js';
import { distinct } from './identity.js';

/** Reads named columns out of rows that were read with `columns`. */
export function picker(columns: string[], wanted: string[]): (row: Row) => Row {
  const positions = wanted.map((name) => columns.indexOf(name));
  return (row) => positions.map((at) => row[at] ?? null);
}

/** Tuples fit to match on. One with a null or a blank in it links to nobody. */
export function usable(tuples: Row[], email = false): Row[] {
  const whole = tuples.filter((tuple) => !tuple.some(isBlank));
  return distinct(email ? whole.map((tuple) => tuple.map((value) => foldEmail(value ?? ''))) : whole);
}

export function linkMatch(link: Link, values: Row[]): Match {
  return { columns: link.columns, values, path: link.path, email: link.email, elements: link.nested };
}

/** The rows of `link.from` that hold one of these values. */
export function linkFilter(link: Link, values: Row[]): Filter {
  const where = Object.entries(link.where).map(([column, value]): Match => ({ columns: [column], values: [[value]] }));
  return [linkMatch(link, values), ...where];
}

/** The columns of `link.from` that decide what a row points at. */
export function linkColumns(link: Link): string[] {
  return [...link.columns, ...Object.keys(link.where)];
}

/** What a row holds in the link's columns, whether or not `where` applies to it. */
export function heldValues(link: Link, columns: string[]): (row: Row) => Row[] {
  const pick = picker(columns, link.columns);
  return (row) => {
    const held = pick(row);
    if (!link.nested) return usable([held], link.email);
    const json = held[0] ?? 'null';
    const { path = '$' } = link;
    const found = [...scalarsAt(json, path), ...scalarsAt(json, `${path}[*]`)];
    return usable(
      found.map((value) => [value]),
      link.email,
    );
  };
}

export function whereHolds(link: Link, columns: string[]): (row: Row) => boolean {
  const tests = Object.entries(link.where).map(([name, value]) => {
    const column = columnOf(link.from.shape, name);
    return { at: columns.indexOf(name), wanted: value !== null && column ? canonical(column, value) : value };
  });
  return (row) => tests.every(({ at, wanted }) => row[at] === wanted);
}
