import { UsageError } from '../errors.js';
import type { ListRow } from './rows.js';

export interface Survey {
  counts: Record<ListRow['kind'], number>;
  /** The first few of each, for a preview. */
  people: Extract<ListRow, { kind: 'person' }>[];
  refusals: Extract<ListRow, { kind: 'refused' }>[];
  /** Of the people that it names, whatever their order or the file's form. It has no key: never store or show it. */
  digest: string;
}

const SHOWN = 5;

export async function survey(rows: AsyncIterable<ListRow>): Promise<Survey> {
  const found: Omit<Survey, 'digest'> = { counts: { person: 0, repeat: 0, refused: 0 }, people: [], refusals: [] };
  let sum = 0n;
  for await (const row of rows) {
    const early = ++found.counts[row.kind] <= SHOWN;
    if (row.kind === 'refused' && early) found.refusals.push(row);
    if (row.kind !== 'person') continue;
    if (early) found.people.push(row);
    sum += BigInt(`0x${Buffer.from(row.digest, 'base64url').toString('hex')}`);
  }
  if (found.counts.person + found.counts.refused === 0)
    throw new UsageError('The list has a header, and no rows under it.');
  return { ...found, digest: sum.toString(36) };
}
