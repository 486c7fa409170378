import type { ForeignKey } from '../../schema.js';
import { chooseKey, doubleQuoted, emptyTable, groupBy, withoutRepeats } from '../catalog-parts.js';
import type { Session, SqlTable } from '../dialect.js';
import { columnsOf } from '../scope.js';
import { CATALOG, type RawCatalog, type RawRelation, STAMP } from './catalog-queries.js';
import { columnFrom, ROW_ADDRESS } from './columns.js';

const RULES = { a: 'no action', r: 'restrict', c: 'cascade', n: 'set null', d: 'set default' } as const;

export async function stamp(session: Session): Promise<string> {
  return JSON.stringify(await session.rows(STAMP, true));
}

export async function tables(session: Session, mapped: string[]): Promise<SqlTable[]> {
  const [row] = await session.rows(CATALOG);
  return new Catalog(JSON.parse(row?.[0] ?? ''), mapped).tables();
}

class Catalog {
  private readonly relations;
  private readonly children;
  private readonly columns;
  private readonly indexes;
  private readonly foreignKeys;
  private readonly types;
  private readonly qualified;

  constructor(
    private readonly raw: RawCatalog,
    private readonly mapped: string[],
  ) {
    const edges = raw.relations.flatMap((child) => child.parents.map((parent) => ({ parent, child })));
    const elsewhere = raw.relations.filter(({ schema }) => schema !== raw.defaultSchema);
    this.relations = new Map(raw.relations.map((relation) => [relation.id, relation]));
    this.children = groupBy(edges, ({ parent }) => parent);
    this.columns = groupBy(raw.columns, ({ relation }) => relation);
    this.indexes = groupBy(raw.indexes, ({ relation }) => relation);
    this.foreignKeys = groupBy(raw.foreignKeys, ({ relation }) => relation);
    this.types = new Map(raw.types.map((type) => [type.id, type]));
    this.qualified = new Set(elsewhere.map(({ schema, name }) => `${schema}.${name}`));
  }

  tables(): SqlTable[] {
    return this.raw.relations
      .filter((relation) => this.homeOf(relation) === relation)
      .filter((relation) => relation.kind !== 'f' || this.mapped.includes(this.nameOf(relation)))
      .map((relation) => this.table(relation));
  }

  private nameOf({ schema, name }: RawRelation): string {
    return schema === this.raw.defaultSchema && !this.qualified.has(name) ? name : `${schema}.${name}`;
  }

  /** A partition counts as its parent. So does an heir that adds no column, unless the map names it. */
  private homeOf(relation: RawRelation): RawRelation {
    const parent = this.relations.get(relation.parents[0] ?? '');
    if (!parent) return relation;
    const addsNothing = this.columns.get(relation.id)?.length === this.columns.get(parent.id)?.length;
    const isPart = relation.isPartition || (addsNothing && !this.mapped.includes(this.nameOf(relation)));
    return isPart ? this.homeOf(parent) : relation;
  }

  private family(relation: RawRelation): RawRelation[] {
    return [relation, ...(this.children.get(relation.id) ?? []).flatMap(({ child }) => this.family(child))];
  }

  /** Stops at an index's first expression. */
  private names(relation: string, numbers: number[]): string[] {
    const end = numbers.includes(0) ? numbers.indexOf(0) : numbers.length;
    const columns = this.columns.get(relation) ?? [];
    return numbers.slice(0, end).map((number) => columns.find((column) => column.number === number)?.name ?? '');
  }

  private table(relation: RawRelation): SqlTable {
    const table = emptyTable(this.nameOf(relation), `${doubleQuoted(relation.schema)}.${doubleQuoted(relation.name)}`);
    for (const column of this.columns.get(relation.id) ?? []) {
      table.columns.set(column.name, columnFrom(column, this.types, this.raw.encoding));
    }
    const family = this.family(relation);
    const parts = family.filter((member) => this.homeOf(member) === relation);
    const own = (this.indexes.get(relation.id) ?? []).filter(({ unique, columns }) => unique && !columns.includes(0));
    const primary = own.find((index) => index.primary);
    table.unique = withoutRepeats(own.map(({ columns }) => this.names(relation.id, columns)));
    table.key = chooseKey(table.columns, primary && this.names(relation.id, primary.columns), table.unique);
    // With old-style inheritance, a key does not hold across the heirs.
    const keyHolds = table.key.length > 0 && (relation.kind === 'p' || family.length === 1);
    const key = columnsOf(table, table.key);
    table.address = keyHolds ? key : relation.kind === 'f' ? [] : ROW_ADDRESS;
    table.order = keyHolds ? key : [];
    table.indexes = this.sharedIndexes(relation, parts);
    table.foreignKeys = withoutRepeats(parts.flatMap((part) => this.foreignKeysOf(part)));
    table.triggers = [...new Set(family.flatMap((member) => member.triggers))];
    if (family.length > 1) table.partitions = family.slice(1).map((member) => this.nameOf(member));
    const { usable } = relation;
    table.can = { read: usable && relation.read, update: relation.update, delete: relation.delete };
    const counted = family.filter((member) => member.kind !== 'p' && member.rows >= 0);
    if (counted.length > 0) table.estimatedRows = counted.reduce((sum, member) => sum + member.rows, 0);
    return table;
  }

  /** Its own, and those that every one of its partitions has. */
  private sharedIndexes(relation: RawRelation, parts: RawRelation[]): string[][] {
    const of = ({ id }: RawRelation): string[][] =>
      (this.indexes.get(id) ?? []).map(({ columns }) => this.names(id, columns)).filter(({ length }) => length > 0);
    const [first = [], ...others] = parts.filter((part) => part !== relation && part.kind !== 'p').map(of);
    const shared = first.filter((index) => others.every((list) => list.some((one) => one.join() === index.join())));
    return withoutRepeats([...of(relation), ...shared]);
  }

  private foreignKeysOf(relation: RawRelation): ForeignKey[] {
    return (this.foreignKeys.get(relation.id) ?? []).flatMap((key) => {
      const columns = this.names(relation.id, key.columns);
      const references = this.names(key.target, key.references);
      return this.reaching(key.target, references).map((table) => ({
        columns,
        table,
        references,
        onDelete: RULES[key.rule],
      }));
    });
  }

  /** The tables through which a relation's rows can be deleted: its own, and any ancestor with these columns. */
  private reaching(id: string, columns: string[]): string[] {
    const relation = this.relations.get(id);
    const has = (name: string): boolean => this.columns.get(id)?.some((column) => column.name === name) ?? false;
    if (!relation || !columns.every(has)) return [];
    const above = relation.parents.flatMap((parent) => this.reaching(parent, columns));
    return [...new Set([this.nameOf(this.homeOf(relation)), ...above])];
  }
}
