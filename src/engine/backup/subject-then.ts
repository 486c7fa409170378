import type { NotCovered } from '../../certificate.js';
import type { MappedTable } from '../../map/graph.js';
import type { SubjectConfig } from '../../map/schema.js';
import { type Filter, findAll, type Row, type RowReader, type Value } from '../../stores/rows.js';
import { foldEmail, isBlank } from '../../stores/values.js';
import type { Job, Subject } from '../job.js';
import { homeOf, identifierFilter } from '../resolve.js';
import { identityOf, keyMatch } from '../rows/identity.js';
import { instantOf } from '../rows/replaced.js';
import { ambiguousInBackup } from './faults.js';

/** What is noted of the subject's live row before it goes, to know it again in a backup. */
export interface Likeness {
  keyColumns: string[];
  /** When the row was made, if it has a column that says so. */
  born?: { column: string; at: number };
}

const BIRTH_COLUMN =
  /^((created?|inserted|registered|joined|signed_?up)(_?(at|on|date|time))?|date_?(joined|created))$/i;
/** A time with no zone can be read this differently by two sessions. */
const ZONE_SLACK_MS = 26 * 3_600_000;

type Person = Record<string, Value>;

export async function likenessOf(job: Job): Promise<Likeness> {
  const { table } = await homeOf(job, job.subject.kind);
  const keyColumns = identityOf(job.map, table);
  const column = [...table.shape.columns.keys()].find((name) => BIRTH_COLUMN.test(name));
  if (!column || !job.subject.key) return { keyColumns };
  const filter = [keyMatch(job.map, table, job.subject.key)];
  const [row] = await findAll(await job.stores.rows(table.store), { table: table.name, filter }, [column]);
  const at = instantOf(row?.[0] ?? '');
  return Number.isNaN(at) ? { keyColumns } : { keyColumns, born: { column, at } };
}

/**
 * Who the subject is in one backup. Their key decides, since an email may have been another's then and theirs another.
 * An identifier that someone else holds in the backup is not used there.
 */
export class SubjectThen {
  readonly gaps: NotCovered[] = [];
  private readonly columns: string[];
  private readonly keyNames: string[];
  private readonly otherNames: string[];

  /** `job` is the request's own. `config`, `home` and `identity` are as they are in the backup. */
  constructor(
    private readonly job: Job,
    private readonly backup: RowReader,
    private readonly config: SubjectConfig,
    private readonly home: MappedTable,
    private readonly identity: string[],
    private readonly likeness: Likeness,
  ) {
    const wanted = [
      ...identity,
      ...Object.values(config.identifiers),
      ...likeness.keyColumns,
      likeness.born?.column ?? '',
    ];
    this.columns = [...new Set(wanted)].filter((name) => home.shape.columns.has(name));
    const given = Object.keys(config.identifiers).filter((name) => job.subject.identifiers[name]?.length);
    this.keyNames = given.filter((name) => likeness.keyColumns.includes(config.identifiers[name] ?? ''));
    this.otherNames = given.filter((name) => !this.keyNames.includes(name));
  }

  async find(): Promise<Subject> {
    const { kind, key, identifiers: given } = this.job.subject;
    const candidate = await this.candidate();
    const own = candidate && (await this.isTheirs(candidate)) ? candidate : undefined;
    const identifiers: Subject['identifiers'] = {};
    for (const [name, column] of Object.entries(this.config.identifiers)) {
      identifiers[name] = [];
      for (const value of new Set([own?.[column], ...(given[name] ?? [])])) {
        if (!value || isBlank(value)) continue;
        const holders = await this.read(identifierFilter(this.config, name, [value]));
        if (holders.every((holder) => JSON.stringify(holder) === JSON.stringify(own))) identifiers[name].push(value);
        else this.gaps.push({ code: 'held_by_another', table: this.home.name, column });
      }
    }
    if (own) return { kind, identifiers, key: pick(own, this.identity) };
    // With no row, the key still finds what was left pointing at it.
    const sameKey = this.identity.join() === this.likeness.keyColumns.join();
    return { kind, identifiers, key: !candidate && sameKey ? key : undefined };
  }

  private async candidate(): Promise<Person | undefined> {
    const { key, identifiers } = this.job.subject;
    const { keyColumns } = this.likeness;
    const byKey = key && keyColumns.every((name) => this.columns.includes(name));
    const names = this.keyNames.length > 0 ? this.keyNames : this.otherNames;
    const filters = byKey
      ? [[{ columns: keyColumns, values: [key] }]]
      : names.map((name) => identifierFilter(this.config, name, identifiers[name] ?? []));
    const found = new Map<string, Person>();
    for (const filter of filters)
      for (const person of await this.read(filter)) found.set(JSON.stringify(person), person);
    if (found.size > 1) throw ambiguousInBackup(this.home.name);
    return [...found.values()][0];
  }

  private async isTheirs(person: Person): Promise<boolean> {
    const { subject, followUp } = this.job;
    if (!subject.key && this.keyNames.length === 0) {
      // Found by an email alone. If the account lives on under another one, it is not ours to take.
      return (await this.liveRow(person)) === undefined;
    }
    if (this.otherNames.some((name) => subject.identifiers[name]?.some((value) => this.holds(person, name, value))))
      return true;
    // The key is all that agrees: either their identifiers have changed, or the key has been given out twice.
    if (followUp) return false;
    const { born } = this.likeness;
    if (born && Math.abs(instantOf(person[born.column] ?? '') - born.at) > ZONE_SLACK_MS) return false;
    const { erase, retain } = this.home.config;
    const newcomer = erase === 'delete' && !retain ? await this.liveRow(person) : undefined;
    return (
      !newcomer ||
      !this.otherNames.every((name) => this.holds(person, name, newcomer[this.config.identifiers[name] ?? ''] ?? null))
    );
  }

  private holds(person: Person, name: string, value: Value): boolean {
    const held = person[this.config.identifiers[name] ?? ''] ?? null;
    return name === 'email' && held && value ? foldEmail(held) === foldEmail(value) : held === value;
  }

  private async liveRow(person: Person): Promise<Person | undefined> {
    const { keyColumns } = this.likeness;
    if (this.job.waived.includes(this.home.store) || !keyColumns.every((name) => name in person)) return undefined;
    const filter = [{ columns: keyColumns, values: [pick(person, keyColumns)] }];
    const columns = Object.values(this.config.identifiers);
    return (await this.read(filter, await this.job.stores.rows(this.home.store), columns))[0];
  }

  private async read(filter: Filter, reader = this.backup, columns = this.columns): Promise<Person[]> {
    const rows = await findAll(reader, { table: this.home.name, filter }, columns);
    return rows.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at] ?? null])));
  }
}

function pick(person: Person, columns: string[]): Row {
  return columns.map((name) => person[name] ?? null);
}
