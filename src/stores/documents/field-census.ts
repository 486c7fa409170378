import type { AbsentField } from '../rows.js';
import type { Backend } from './backend.js';
import { hasField, membersAt, type Tree } from './tree.js';

const ABSENCE_LIFE_MS = 60_000;

/** Which fields a table has at all. Proving that none has one can cost a scan, so the answers are kept. */
export class FieldCensus {
  /** For good: an erasure that takes the last document with a field does not make its name wrong. */
  private readonly present = new Set<string>();
  private readonly absent = new Map<string, AbsentField & { until: number }>();

  constructor(private readonly backend: Pick<Backend, 'inspect' | 'holds'>) {}

  async absentAmong(table: string, fields: string[]): Promise<AbsentField[]> {
    const idOf = (field: string): string => JSON.stringify([table, field]);
    const doubtful = (): string[] => fields.filter((field) => !this.present.has(idOf(field)));
    const unasked = doubtful().filter((field) => (this.absent.get(idOf(field))?.until ?? 0) < Date.now());
    if (unasked.length > 0) {
      const { sample } = await this.backend.inspect(table);
      if (sample.length === 0) return [];
      for (const field of unasked) {
        if (sample.some((document) => hasField(document, field)) || (await this.backend.holds(table, field)))
          this.present.add(idOf(field));
        else
          this.absent.set(idOf(field), {
            field,
            others: othersFor(sample, field),
            until: Date.now() + ABSENCE_LIFE_MS,
          });
      }
    }
    return doubtful().flatMap((field) => this.absent.get(idOf(field)) ?? []);
  }
}

/** The name again, with each member of the sample in the place of its first part that leads nowhere. */
function othersFor(sample: Tree[], field: string): string[] {
  const names = field.split('.');
  for (const [at, name] of names.entries()) {
    const members = membersAt(sample, names.slice(0, at));
    if (!members.includes(name)) return members.map((member) => names.with(at, member).join('.'));
  }
  return [];
}
