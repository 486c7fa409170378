import type { Column, Schema, Table } from '../../stores/schema.js';
import type { Edge, Subject } from './edge.js';
import { edgeTo } from './named-edges.js';
import type { Sample } from './sample.js';
import { isCopy } from './table-kinds.js';
import { bareName, nounOf, spelledWords, stemOf, tableWords, wordsOf } from './words.js';

const capital = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

/** The words of a table's class: only the last is made singular. */
const classWords = (table: Table): string[] => [...spelledWords(bareName(table)).slice(0, -1), nounOf(table)];
const className = (table: Table): string => classWords(table).map(capital).join('');

/** How applications spell a table in a type column. The map gets one of these, never the sampled text itself. */
const SPELLINGS: ((table: Table) => string)[] = [
  className,
  (table) => classWords(table).join('_'),
  (table) => classWords(table).join('_').toUpperCase(),
  bareName,
  (table) => `App\\Models\\${className(table)}`,
  (table) => `App\\${className(table)}`,
  (table) => className(table).replace(/(?<=\p{Ll})(?=\p{Lu})/u, '::'),
  (table) => classWords(table).join('.'),
];

export interface Pair {
  id: Column;
  type: Column;
}

/** `owner_id` beside `owner_type`. */
export function polymorphicPairs(columns: Column[]): Pair[] {
  return columns.flatMap((id): Pair[] => {
    const stem = stemOf(id.name).join();
    if (stem === '' || !/id$/i.test(id.name) || stem === wordsOf(id.name).join()) return [];
    const type = columns.find(
      ({ name, kind }) =>
        ['text', 'enum', 'other'].includes(kind) &&
        ['type', 'kind', 'table', 'class'].some((suffix) => wordsOf(name).join() === `${stem},${suffix}`),
    );
    return type ? [{ id, type }] : [];
  });
}

/** Undefined when the pair is not polymorphic after all, like `user_id` beside a `user_type` of "admin". */
export async function polymorphicEdges(
  from: Table,
  { id, type }: Pair,
  schema: Schema,
  subject: Subject,
  sample: Sample,
): Promise<Edge[] | undefined> {
  const role = stemOf(id.name);
  const seen = new Set(type.labels ?? (await sample.values(from, type.name)));
  const tables = [...schema.tables.values()].filter((table) => isCopy(table) === isCopy(from));
  const spelled = tables.flatMap((to) =>
    SPELLINGS.filter((spell) => seen.has(spell(to))).map((spell) => ({ to, spell, evidence: 'sampled types' })),
  );
  const namesTable = tables.some((table) => tableWords(table).join() === role.join());
  if (spelled.length === 0 && namesTable) return undefined;
  // A sample is only the first rows, so the subject gets its link whether or not it was seen there.
  if (!type.labels && !spelled.some(({ to }) => to === subject.table)) {
    spelled.push({ to: subject.table, spell: spelled[0]?.spell ?? className, evidence: 'the usual spelling' });
  }
  return spelled.flatMap(({ to, spell, evidence }): Edge[] => {
    const edge = edgeTo(from, id, role, to);
    return edge ? [{ ...edge, where: { [type.name]: spell(to) }, evidence: `type and id pair, ${evidence}` }] : [];
  });
}
