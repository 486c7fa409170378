import { isUtf8 } from 'node:buffer';
import { batchesOf } from '../../batches-of.js';
import { type Reference, resolveReference } from '../../map/references.js';
import { type Bytes, bufferOf } from '../../stores/redis/key-store.js';
import type { Row } from '../../stores/rows.js';
import type { Job } from '../job.js';
import type { Claim } from './claim.js';
import type { Span } from './key-pattern.js';

const LONGEST_VALUE = 512;
const LOOKUP_ROWS = 5000;

/** A key, and one way in which it is the subject's. */
export interface Hit {
  key: Bytes;
  claim: Claim;
  spans: Span[];
}

/** Values that someone else would have, in some columns of one table, if the key were theirs. */
interface Question {
  references: Reference[];
  askers: Map<string, Bytes[]>;
}

/**
 * The keys that could as well be someone else's. `cart:1:2:x` fits `cart:{id}:*` for the id `1` and for the id `1:2`,
 * so each other way to cut the key is looked up in the table that the values come from.
 */
export async function contestedKeys(job: Job, claims: Claim[], hits: Hit[]): Promise<Set<Bytes>> {
  const questions = new Map<string, Question>();
  const resolved = new Map(
    claims.map((claim) => [claim, claim.pattern.references.flatMap((text) => resolveReference(job.map, text) ?? [])]),
  );
  for (const { key, claim: own, spans: ownSpans } of hits) {
    for (const [claim, references] of resolved) {
      for (const spans of claim.pattern.readings(key, everyCut)) {
        const recut = references.find((reference, at) =>
          resolved.get(own)?.some((other, index) => sameColumn(reference, other) && clash(spans[at], ownSpans[index])),
        );
        if (!recut || claim.holds(spans)) continue;
        const values = spans
          .filter((_, at) => references[at]?.table === recut.table)
          .map(({ value }) => bufferOf(value));
        if (!values.every((value) => isUtf8(value))) continue;
        const id = JSON.stringify([claim.pattern.text, recut.table]);
        const question = questions.get(id) ?? {
          references: references.filter(({ table }) => table === recut.table),
          askers: new Map<string, Bytes[]>(),
        };
        const row = JSON.stringify(values.map(String));
        const askers = question.askers.get(row) ?? [];
        askers.push(key);
        questions.set(id, question);
        question.askers.set(row, askers);
      }
    }
  }
  const contested = new Set<Bytes>();
  for (const { references, askers } of questions.values()) {
    const rows = [...askers.keys()].map((row): Row => JSON.parse(row));
    for await (const row of existing(job, references, rows)) {
      for (const key of askers.get(JSON.stringify(row)) ?? []) contested.add(key);
    }
  }
  return contested;
}

function* everyCut(_: number, key: Bytes, start: number): Generator<Bytes> {
  for (let end = start + 1; end <= Math.min(key.length, start + LONGEST_VALUE); end++) yield key.slice(start, end);
}

function sameColumn(left: Reference, right: Reference): boolean {
  return left.table === right.table && left.column === right.column;
}

/** Values side by side, as in `follows:1:2`, are no clash: the map gives that key to both. */
function clash(left: Span | undefined, right: Span | undefined): boolean {
  if (!left || !right || left.value === right.value) return false;
  return left.start < right.start + right.value.length && right.start < left.start + left.value.length;
}

async function* existing(job: Job, references: Reference[], rows: Row[]): AsyncGenerator<Row> {
  const [{ store, table }] = references as [Reference];
  const source = await job.stores.rows(store);
  const columns = references.map(({ column }) => column);
  for (const values of batchesOf(rows, LOOKUP_ROWS)) {
    const filter = [{ columns, values }];
    for await (const page of source.find({ table: table.slice(store.length + 1), filter }, columns)) yield* page;
  }
}
