import { type Fingerprinter, type Fingerprints, fingerprintsOf } from '../engine/fingerprints.js';
import { identityOf } from '../engine/rows/identity.js';
import { type MappedTable, subjectsIn } from '../map/graph.js';
import type { ErasureMap } from '../map/schema.js';
import type { Row } from '../stores/rows.js';
import { isBlank } from '../stores/values.js';

/** The fingerprints of each subject that a row of this table is. `columns` has its identity and its identifiers. */
export function subjectsOfRow(
  fingerprint: Fingerprinter,
  map: ErasureMap,
  table: MappedTable,
  columns: string[],
  row: Row,
): { kind: string; fingerprints: Fingerprints }[] {
  const cell = (column: string): string | null => row[columns.indexOf(column)] ?? null;
  return subjectsIn(map, table.id).map((kind) => {
    const identifiers = Object.entries(map.subjects[kind]?.identifiers ?? {})
      .filter(([, column]) => !isBlank(cell(column)))
      .map(([name, column]) => [name, [cell(column)]]);
    const key = identityOf(map, table).map(cell);
    return {
      kind,
      fingerprints: fingerprintsOf(fingerprint, { kind, key, identifiers: Object.fromEntries(identifiers) }),
    };
  });
}
