import { BlockedError } from '../../../errors.js';
import type { Match, Target } from '../../rows.js';
import { asciiPieces, namesOf } from '../matcher.js';
import { type FieldMapping, fieldIn, type IndexDefinition, sourceFault } from './mapping.js';

export type Query = Record<string, unknown>;
export type Indices = Record<string, IndexDefinition>;

const EVERYTHING: Query = { match_all: {} };
const MOST_CLAUSES = 20;
/** Room for the spaces that may surround an email. */
const PADDING = 32;
const INTEGER_BITS: Record<string, number> = { byte: 8, short: 16, integer: 32, long: 64 };

const anyOf = (should: Query[]): Query =>
  should.length > 0 ? { bool: { should, minimum_should_match: 1 } } : { match_none: {} };
const allOf = (filter: Query[]): Query => ({ bool: { filter } });

/** True of all that the filter matches. Throws when a field's mapping would let a document go unfound. */
export function queryOf(store: string, { table, filter }: Target, indices: Indices, optional: string[] = []): Query {
  const refuse = (field: string, reason: string): never => {
    const message = `Documents of ${table} cannot be found by ${field}: ${reason}. Correct the map, or map the field as a keyword and reindex.`;
    throw new BlockedError({ code: 'unsearchable_field', store, table, column: field, message });
  };
  const parts = filter.flatMap((match) =>
    match.columns.map((column, at) => ({
      match,
      field: namesOf(match, column).join('.'),
      values: [...new Set(match.values.map((row) => row[at] ?? null))],
    })),
  );
  const byId = parts.find(({ field, match }) => field === '_id' && !match.email);

  const clauseFor = ({ match, field, values }: (typeof parts)[number]): Query => {
    if (['_id', '_index', '_routing'].includes(field)) return EVERYTHING;
    for (const [name, index] of Object.entries(indices)) {
      const fault = sourceFault(index, field);
      if (fault) refuse(field, `in ${name}, ${fault}`);
    }
    if (byId || match.whole || !values.every((value) => value !== null)) return EVERYTHING;
    // Indices behind one name may map a field differently.
    const groups = new Map<string, string[]>();
    for (const [name, index] of Object.entries(indices)) {
      const found = fieldIn(index, field);
      if (found === 'absent') continue;
      if ('fault' in found) return refuse(field, `in ${name}, ${found.fault}`);
      const mapping = {
        ignore_malformed: index.settings['index.mapping.ignore_malformed'] === 'true',
        ...found.mapping,
      };
      const query = valueQuery(field, mapping, values, match) ?? refuse(field, `in ${name}, it is not indexed`);
      const whole =
        found.nested && query !== EVERYTHING ? { nested: { path: found.nested, query, ignore_unmapped: true } } : query;
      const text = JSON.stringify(whole);
      groups.set(text, [...(groups.get(text) ?? []), name]);
    }
    const isUnused = Object.values(indices).every(({ mappings }) => !mappings.properties);
    if (groups.size === 0 && !isUnused && !optional.includes(field)) refuse(field, 'no index maps it');
    return anyOf([...groups].map(([text, names]) => allOf([{ terms: { _index: names } }, JSON.parse(text)])));
  };

  const ids = byId ? [{ ids: { values: byId.values.filter(Boolean) } }] : [];
  return allOf([...ids, ...parts.map(clauseFor)]);
}

/** Undefined when nothing of the field is indexed. EVERYTHING where no query is sure to find every document. */
function valueQuery(field: string, mapping: FieldMapping, values: string[], match: Match): Query | undefined {
  const [subName, keyword] =
    Object.entries(mapping.fields ?? {}).find(([, sub]) => sub.type === 'keyword' && sub.index !== false) ?? [];
  if (mapping.index === false && !keyword) return undefined;
  const { type = '' } = mapping;
  if (type === 'keyword' && mapping.index !== false) return keywordQuery(field, mapping, values, match) ?? EVERYTHING;
  if (keyword && (type === 'text' || mapping.index === false)) {
    const exact = keywordQuery(`${field}.${subName}`, keyword, values, match);
    // A sub-field knows nothing of the documents that were indexed before it was added.
    const unseen = {
      bool: {
        filter: mapping.index === false ? [] : [{ exists: { field } }],
        must_not: [{ exists: { field: `${field}.${subName}` } }],
      },
    };
    return exact ? anyOf([exact, unseen]) : EVERYTHING;
  }
  if (type === 'text') return textQuery(field, mapping, values, match);
  const terms = match.email ? undefined : typedTerms(type, values);
  // A value that the type cannot hold is in no document, unless the mapping lets it in without indexing it.
  const mayHide = terms && terms.length < values.length && admitsOddValues(mapping, values);
  return terms && !mayHide ? { terms: { [field]: terms } } : EVERYTHING;
}

/** Coercion indexes "1.5" and " 1" as 1. */
function admitsOddValues({ ignore_malformed }: FieldMapping, values: string[]): boolean {
  return ignore_malformed === true || values.some((value) => !/^-?\d+$/.test(value) && Number.isFinite(Number(value)));
}

function keywordQuery(field: string, mapping: FieldMapping, values: string[], { email }: Match): Query | undefined {
  const limit = (mapping.ignore_above ?? Infinity) - (email ? PADDING : 0);
  if (values.some((value) => value.length > limit) || (email && values.length > MOST_CLAUSES)) return undefined;
  // A normalizer is applied to the query's terms too.
  const terms = { terms: { [field]: values } };
  if (!email) return terms;
  const patterns = values.map(
    (value) =>
      `*${asciiPieces(value)
        .map((piece) => piece.replace(/[\\*?]/g, '\\$&'))
        .join('*')}*`,
  );
  return anyOf([terms, ...patterns.map((value) => ({ wildcard: { [field]: { value, case_insensitive: true } } }))]);
}

/** The same text gives the same words to the analyser that indexed it, so asking for all of them misses nothing. */
function textQuery(field: string, { analyzer = 'default' }: FieldMapping, values: string[], { email }: Match): Query {
  // An analyser need not fold case, and too many words make a query that the server refuses.
  if (email || analyzer !== 'default' || values.length > MOST_CLAUSES || values.join('').length > 500)
    return EVERYTHING;
  return anyOf(
    values.map((query) => ({ match: { [field]: { query, analyzer, operator: 'and', zero_terms_query: 'all' } } })),
  );
}

/** The values that a field of this type can have indexed. One that it cannot hold would fail the whole query. */
function typedTerms(type: string, values: string[]): string[] | undefined {
  const bits = INTEGER_BITS[type];
  if (bits)
    return values.filter((value) => /^-?\d+$/.test(value) && BigInt.asIntN(bits, BigInt(value)) === BigInt(value));
  if (type === 'boolean') return values.filter((value) => value === 'true' || value === 'false');
  if (type !== 'float' && type !== 'double') return undefined;
  return values.filter((value) => /^-?\d+(\.\d+)?$/.test(value) && Number.isFinite(Math.fround(Number(value))));
}
