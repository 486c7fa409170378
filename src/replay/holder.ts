import type { Fingerprinter } from '../engine/fingerprints.js';
import { isRandomKey } from '../engine/traits.js';
import type { Marks } from '../row-marks.js';
import type { Row, RowStore } from '../stores/rows.js';
import { judge } from './judge.js';
import { MarkedRow } from './marks.js';

/** Whether a row with the erased key and email is the erased one, by replay's rules. A second sign-up can have both. */
export async function isErasedRow(
  store: RowStore,
  table: string,
  key: Row,
  erased: Marks,
  fingerprint: Fingerprinter,
): Promise<boolean> {
  const row = await MarkedRow.read(store, table, key, fingerprint);
  const { doubt } = judge({
    key: 'same',
    keyKind: isRandomKey(key) ? 'random' : 'serial',
    agreeing: [{ unique: true }],
    differing: 0,
    erased,
    present: row?.marks(erased.columns) ?? {},
    resemblance: (await row?.resemblanceTo(erased)) ?? 'none',
    predates: row?.predates(erased) ?? false,
  });
  return doubt === undefined;
}
