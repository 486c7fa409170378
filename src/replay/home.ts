import { addDuration } from '../duration.js';
import { type Fingerprinter, identifierFingerprint, keyFingerprint } from '../engine/fingerprints.js';
import type { Subject } from '../engine/job.js';
import { homeOf, identifierFilter } from '../engine/resolve.js';
import { identityOf, keyText } from '../engine/rows/identity.js';
import { picker } from '../engine/rows/link-values.js';
import { instantOf, replacedTest } from '../engine/rows/replaced.js';
import type { Site } from '../engine/site.js';
import { isRandomKey } from '../engine/traits.js';
import { BlockedError } from '../errors.js';
import type { MappedTable } from '../map/graph.js';
import type { SubjectConfig } from '../map/schema.js';
import { type Filter, findAll, type Row, type RowStore } from '../stores/rows.js';
import { isBlank } from '../stores/values.js';
import type { Evidence } from './judge.js';

/** The table of one kind of subject. Its rows are all read with `columns`, the key first. */
export class Home {
  readonly identity: string[];
  readonly columns: string[];

  private constructor(
    readonly kind: string,
    readonly config: SubjectConfig,
    readonly table: MappedTable,
    readonly store: RowStore,
    site: Site,
  ) {
    const { set, retain } = table.config;
    this.identity = identityOf(site.map, table);
    const others = [...Object.values(config.identifiers), ...Object.keys(set), ...(retain ? [retain.from] : [])];
    this.columns = [...new Set([...this.identity, ...others])];
  }

  static async open(site: Site, kind: string): Promise<Home> {
    const { config, table } = await homeOf(site, kind);
    requireReadable(table);
    return new Home(kind, config, table, await site.stores.rows(table.store), site);
  }

  keyKindOf(row: Row): Evidence['keyKind'] {
    if (this.isKey('email')) return 'chosen';
    return isRandomKey(this.keyOf(row)) ? 'random' : 'serial';
  }

  isKey(identifier: string): boolean {
    return this.identity.includes(this.config.identifiers[identifier] ?? '');
  }

  isUnique(identifier: string): boolean {
    const column = this.config.identifiers[identifier];
    return identifier === 'email' || this.table.shape.unique.some((set) => set.length === 1 && set[0] === column);
  }

  find(filter: Filter): Promise<Row[]> {
    return findAll(this.store, { table: this.table.name, filter }, this.columns);
  }

  keyOf(row: Row): Row {
    return row.slice(0, this.identity.length);
  }

  identifiersOf(row: Row): [name: string, value: string][] {
    return Object.entries(this.config.identifiers).flatMap(([name, column]): [string, string][] => {
      const value = row[this.columns.indexOf(column)];
      return value && !isBlank(value) ? [[name, value]] : [];
    });
  }

  fingerprintsOf(row: Row, fingerprint: Fingerprinter): { key: string; identifiers: Map<string, string> } {
    return {
      key: keyFingerprint(fingerprint, this.kind, this.keyOf(row)),
      identifiers: new Map(
        this.identifiersOf(row).map(([name, value]) => [
          name,
          identifierFingerprint(fingerprint, this.kind, name, value),
        ]),
      ),
    };
  }

  /** Whether this is how an erasure leaves the row: anonymised, or retained and not yet due. */
  isAsLeft(row: Row, isOldValue: (column: string) => boolean): boolean {
    const { erase, retain, set } = this.table.config;
    if (erase === 'delete' && !retain) return false;
    const from = instantOf((retain && row[this.columns.indexOf(retain.from)]) ?? '');
    if (retain && addDuration(from, retain.for).getTime() < Date.now()) return false;
    return replacedTest(this.table.shape, set)(picker(this.columns, Object.keys(set))(row), isOldValue);
  }

  /** The subject to erase for this row. An identifier that another row also has could lead to a newcomer's data. */
  async subjectOf(row: Row): Promise<Subject> {
    const subject: Subject = { kind: this.kind, key: this.keyOf(row), identifiers: {} };
    for (const [name, value] of this.identifiersOf(row)) {
      const holders = this.isKey(name) ? [] : await this.find(identifierFilter(this.config, name, [value]));
      const contested = holders.some((holder) => keyText(this.keyOf(holder)) !== keyText(this.keyOf(row)));
      if (contested) subject.withheld = [...(subject.withheld ?? []), name];
      else subject.identifiers[name] = [value];
    }
    return subject;
  }
}

export function requireReadable({ store, name: table, shape }: MappedTable): void {
  if (shape.can.read) return;
  const message = `Rows of ${table} may be hidden from Efface, so it cannot tell who came back. Restore its rights too.`;
  throw new BlockedError({ code: 'hidden_rows', store, table, message });
}
