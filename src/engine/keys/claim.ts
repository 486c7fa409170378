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
    const { references: literalReferences, literals } = parseTemplate(member ?? '');
    const memberTemplate = { references: literalReferences, literals: literals.map(bytesOf) };
    const inKey = claim.pattern.references.length;
    const references = [...claim.pattern.references, ...memberTemplate.references];
    // A reference that is used twice has the same value both times.
    const distinct = [...new Set(references)];
    const isEmail = distinct.map((text) => resolveReference(job.map, text)?.identifier?.name === 'email');
    for await (const tuples of valuesOf(job, distinct)) {
      for (const tuple of tuples) {
        const folded = tuple.map((value, at) => (isEmail[at] ? foldEmail(value) : value));
        for (const spelling of isEmail.includes(true) ? [tuple, folded] : [tuple]) {
          const values = references.map((text) => bytesOf(spelling[distinct.indexOf(text)] ?? ''));
          claim.add(values.slice(0, inKey), member && fillTemplate(memberTemplate, values.slice(inKey)));
        }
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
