import { BlockedError } from '../errors.js';
import { resolveReference } from '../map/references.js';
import { fillTemplate, parseTemplate } from '../map/template.js';
import { isBlank } from '../stores/values.js';
import type { Job } from './job.js';
import type { Fate } from './selection.js';

type Source = Pick<Job, 'map' | 'selection' | 'subject'>;

/**
 * The subject's values for these references, as tuples, a chunk at a time. References to one table come from one row.
 * A row with a blank value gives nothing. `fates` is `['retained', 'waiting']` for what must be kept for now.
 */
export async function* valuesOf(
  job: Source,
  references: string[],
  fates: Fate[] = ['owned'],
): AsyncGenerator<string[][]> {
  const resolved = references.map((text) => {
    const reference = resolveReference(job.map, text);
    if (reference) return reference;
    throw new BlockedError({
      code: 'bad_reference',
      message: `Nothing in the map is called ${text}. Correct the map.`,
    });
  });
  const groups = [...new Set(resolved.map(({ table }) => table))].map((table) =>
    resolved.filter((at) => at.table === table),
  );

  async function* tuplesOf(group: typeof resolved): AsyncGenerator<string[][]> {
    const columns = group.map(({ column }) => column);
    const seen = new Set<string>();
    const isNew = (tuple: string[]): boolean => seen.size < seen.add(JSON.stringify(tuple)).size;
    if (fates.includes('owned') && group.every(({ identifier }) => identifier?.subject === job.subject.kind)) {
      const given = group.map(({ identifier }) =>
        (job.subject.identifiers[identifier?.name ?? ''] ?? []).map((value) => [value]),
      );
      yield given.reduce(product).filter(isNew);
    }
    for await (const rows of job.selection.rows(group[0]?.table ?? '', columns, ...fates)) {
      const usable = rows.filter((row): row is string[] => !row.some(isBlank));
      yield seen.size > 0 ? usable.filter(isNew) : usable;
    }
  }

  async function* combine([group, ...others]: (typeof resolved)[]): AsyncGenerator<string[][]> {
    if (!group) return yield [[]];
    for await (const tuples of tuplesOf(group)) for await (const rest of combine(others)) yield product(tuples, rest);
  }

  const order = resolved.map((reference) => groups.flat().indexOf(reference));
  for await (const tuples of combine(groups)) {
    if (tuples.length > 0) yield tuples.map((tuple) => order.map((at) => tuple[at] ?? ''));
  }
}

function product(left: string[][], right: string[][]): string[][] {
  return left.flatMap((head) => right.map((tail) => [...head, ...tail]));
}

/**
 * A template, filled in once for each selected row. `encode` makes a value safe where it will stand, and is told the
 * text that follows it; it throws a BlockedError for a value that cannot be made safe.
 */
export async function* expand(
  job: Source,
  text: string,
  encode: (value: string, following: string) => string,
  fates?: Fate[],
): AsyncGenerator<string[]> {
  const template = parseTemplate(text);
  for await (const tuples of valuesOf(job, template.references, fates)) {
    const encoded = tuples.map((tuple) => tuple.map((value, at) => encode(value, template.literals[at + 1] ?? '')));
    yield [...new Set(encoded.map((values) => fillTemplate(template, values)))];
  }
}
