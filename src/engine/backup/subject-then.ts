import type { NotCovered } from '../../certificate.js';
import type { MappedTable } from '../../map/graph.js';
import type { SubjectConfig } from '../../map/schema.js';
import type { BackupConfig } from '../../stores/backup/kinds.js';
import { type Filter, findAll, type Row, type RowStore, type Value } from '../../stores/rows.js';
import { foldEmail, isBlank } from '../../stores/values.js';
import type { Job, Subject } from '../job.js';
import { identifierFilter } from '../resolve.js';
import { replacedTest } from '../rows/replaced.js';
import { isRandomKey } from '../traits.js';
import { ambiguousInBackup, unsureHolder } from './faults.js';
import { holderOf, type Likeness } from './likeness.js';

type Person = Record<string, Value>;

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
    private readonly backup: RowStore,
    private readonly config: SubjectConfig,
    private readonly home: MappedTable,
    private readonly identity: string[],
    private readonly likeness: Likeness,
    private readonly reusedKeys: BackupConfig['reusedKeys'],
  ) {
    const wanted = [
      ...identity,
      ...Object.values(config.identifiers),
      ...likeness.keyColumns,
      ...Object.keys(home.config.set),
    ];
    this.columns = [...new Set(wanted)].filter((name) => home.shape.columns.has(name));
    const given = Object.keys(config.identifiers).filter((name) => job.subject.identifiers[name]?.length);
    this.keyNames = given.filter((name) => likeness.keyColumns.includes(this.columnOf(name)));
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
    const { erase, retain, softDelete = {} } = this.home.config;
    const rowStays = erase !== 'delete' || retain !== undefined;
    const agrees = this.otherNames.some((name) =>
      subject.identifiers[name]?.some((value) => this.holds(person, name, value)),
    );
    // A follow-up has no likeness of the row that was erased.
    if (followUp) return agrees;
    const live = await this.liveRow(person);
    const isLikeLive =
      live && this.otherNames.every((name) => this.holds(person, name, live[this.columnOf(name)] ?? null));
    if (agrees && (rowStays || !isLikeLive)) return true;
    const filled = this.otherNames.map((name) => this.columnOf(name)).filter((column) => !isBlank(person[column]));
    // A backup that was made or rewritten since the erasure has their row as that left it.
    if (rowStays && ((isLikeLive && filled.length > 0) || this.isAnonymous(person, filled))) return true;
    if (!rowStays && isLikeLive && !agrees) return false;

    const { keyColumns } = this.likeness;
    const key = pick(person, keyColumns);
    if (this.reusedKeys === 'never' || isRandomKey(key) || !keyColumns.every((name) => name in person)) return true;
    const differs = filled.some((column) => !Object.hasOwn(softDelete, column));
    const identifiers = agrees ? 'shared' : differs ? 'others' : 'none';
    const holder = await holderOf(this.job, this.likeness, {
      store: this.backup,
      shape: this.home.shape,
      key,
      identifiers,
    });
    if (holder === 'unsure' && this.reusedKeys === 'ask') throw unsureHolder(this.home.name);
    return holder === 'subject';
  }

  /** Any value could be a `random` replacement, so those show nothing. */
  private isAnonymous(person: Person, identifierColumns: string[]): boolean {
    const { set } = this.home.config;
    const plain = Object.keys(set).filter((column) => set[column] !== 'random');
    if (plain.length === 0 || !identifierColumns.every((column) => plain.includes(column))) return false;
    return replacedTest(this.home.shape, set)(pick(person, Object.keys(set)), () => false);
  }

  private columnOf(identifier: string): string {
    return this.config.identifiers[identifier] ?? '';
  }

  private holds(person: Person, name: string, value: Value): boolean {
    const held = person[this.columnOf(name)] ?? null;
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
