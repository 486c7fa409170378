import { heldValues, whereHolds } from '../engine/rows/link-values.js';
import type { Link } from '../map/graph.js';
import { scalarsAt } from '../stores/json-path.js';
import type { Row, Value } from '../stores/rows.js';

// Reading links out of rows, where a document may hold a list in a field that is a single value in the sample.

export const isList = (value: Value | undefined): value is string => value?.startsWith('[') ?? false;

export function valuesHeld(link: Link, columns: string[]): (row: Row) => Row[] {
  const plain = heldValues(link, columns);
  if (!link.from.shape.schemaless || link.nested || link.columns.length > 1) return plain;
  const [listed, at] = [heldValues({ ...link, nested: true }, columns), columns.indexOf(link.columns[0] ?? '')];
  return (row) => (isList(row[at]) && listed(row).length > 0 ? listed(row) : plain(row));
}

/** A condition on a list counts when any element meets it, though the link may be in another element. */
export function mayApply(link: Link, columns: string[]): (row: Row) => boolean {
  const tests = Object.entries(link.where).map(([name, value]) => {
    const exactly = whereHolds({ ...link, where: { [name]: value } }, columns);
    const inList = (held?: Value): boolean =>
      isList(held) && (value === null || /^(true|false)$/.test(value) || scalarsAt(held, '$[*]').includes(value));
    return (row: Row) => exactly(row) || (link.from.shape.schemaless && inList(row[columns.indexOf(name)]));
  });
  return (row) => tests.every((test) => test(row));
}
