import { UsageError } from '../../errors.js';
import { type ErasureMap, rowsConfigOf, storesOf } from '../../map/schema.js';
import { isBlank } from '../../stores/values.js';

/** The identifiers and marked fields of a kind of subject. */
export function fieldsOf(map: ErasureMap, kind: string): string[] {
  const marked = storesOf(map, 'rows')
    .flatMap(({ name }) => Object.values(rowsConfigOf(map, name)?.tables ?? {}))
    .flatMap(({ columns = {} }) => Object.values(columns))
    .flatMap(({ rectify }) => (rectify?.startsWith(`${kind}.`) ? [rectify.slice(kind.length + 1)] : []));
  return [...new Set([...Object.keys(map.subjects[kind]?.identifiers ?? {}), ...marked])];
}

/** The new values, without the spaces that pasting brings. */
export function checkedChanges(map: ErasureMap, kind: string, given: Record<string, string>): Record<string, string> {
  const known = fieldsOf(map, kind);
  const choice = `Use one of: ${known.join(', ')}; or mark a column with rectify.`;
  if (Object.keys(given).length === 0) throw new UsageError(`Say what to change. ${choice}`);
  for (const [field, value] of Object.entries(given)) {
    if (!known.includes(field)) throw new UsageError(`A ${kind} has no such field. ${choice}`);
    if (isBlank(value) || value.includes('\0')) throw new UsageError(`The new ${field} is blank, or is not text.`);
  }
  return Object.fromEntries(Object.entries(given).map(([field, value]) => [field, value.trim()]));
}
