import { resolveReference } from '../../map/references.js';
import { fillTemplate, parseTemplate } from '../../map/template.js';
import { type Bytes, bytesOf } from '../../stores/redis/key-store.js';
import { foldEmail } from '../../stores/values.js';
import { valuesOf } from '../expand.js';
import type { Job } from '../job.js';
import { KeyPattern, type Span } from './key-pattern.js';

/** One entry of `keys` or `members`, with the subject's values for it. */
export class Claim {
  readonly pattern: KeyPattern;
  private readonly rows = new Map<string, { values: Bytes[]; members: Set<Bytes> }>();
  private readonly positions: { values: Set<Bytes>; lengths: Set<number> }[];

  private constructor(
    key: string,
    readonly member?: string,
  ) {
    this.pattern = new KeyPattern(key);
    this.positions = this.pattern.references.map(() => ({ values: new Set(), lengths: new Set() }));
  }

  static async of(job: Job, key: string, member?: string): Promise<Claim> {
    const claim = new Claim(key, member);
    const written = parseTemplate(member ?? '');
    const memberTemplate = { ...written, literals: written.literals.map(bytesOf) };
    const inKey = claim.pattern.references.length;
    const references = [...claim.pattern.references, ...memberTemplate.references];
    // A reference that is used twice has the same value both times.
    const distinct = [...new Set(references)];
    const isEmail = distinct.map((text) => resolveReference(job.map, text)?.identifier?.name === 'email');
    // A retained row loses its personal columns now, so what was cached of it must go now too.
    for await (const tuples of valuesOf(job, distinct, ['owned', 'retained', 'waiting'])) {
      for (const spelling of tuples.flatMap((tuple) => spellingsOf(tuple, isEmail))) {
        const values = references.map((text) => bytesOf(spelling[distinct.indexOf(text)] ?? ''));
        claim.add(values.slice(0, inKey), member && fillTemplate(memberTemplate, values.slice(inKey)));
      }
    }
    return claim;
  }

  /** For an exact pattern, its keys. */
  prefixes(): Bytes[] {
    return [...this.rows.values()].map(({ values }) => this.pattern.prefix(values));
  }

  /** The ways in which the key is the subject's. */
  readings(key: Bytes): Span[][] {
    return this.pattern
      .readings(key, (position, _, start) => {
        const { values, lengths = [] } = this.positions[position] ?? {};
        const fitting = [...lengths].filter((length) => start + length <= key.length);
        return fitting.map((length) => key.slice(start, start + length)).filter((value) => values?.has(value));
      })
      .filter((spans) => this.holds(spans));
  }

  holds(spans: Span[]): boolean {
    return this.rows.has(JSON.stringify(spans.map(({ value }) => value)));
  }

  membersAt(spans: Span[]): Bytes[] {
    return [...(this.rows.get(JSON.stringify(spans.map(({ value }) => value)))?.members ?? [])];
  }

  private add(values: Bytes[], member: Bytes | undefined): void {
    const id = JSON.stringify(values);
    const row = this.rows.get(id) ?? { values, members: new Set() };
    this.rows.set(id, row);
    if (member) row.members.add(member);
    for (const [at, value] of values.entries()) {
      this.positions[at]?.values.add(value);
      this.positions[at]?.lengths.add(value.length);
    }
  }
}

const BINARY_UUID = /^\\x(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/;

/** An application may fold an email before it makes a key, and writes a UUID kept in 16 bytes as text. */
function spellingsOf(tuple: string[], isEmail: boolean[]): string[][] {
  if (!isEmail.includes(true) && !tuple.some((value) => BINARY_UUID.test(value))) return [tuple];
  return ['$1-$2-$3-$4-$5', '$1$2$3$4$5'].flatMap((form) => {
    const written = tuple.map((value) => value.replace(BINARY_UUID, form));
    return [written, written.map((value, at) => (isEmail[at] ? foldEmail(value) : value))];
  });
}
