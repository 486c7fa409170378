import type { Column, ForeignKey } from '../stores/schema.js';
import { type ColumnType, readType } from './column-definition.js';
import type { Dialect } from './syntax.js';
import type { Tokens } from './tokens.js';

/** A table's name as the map spells it, and its database. That is empty in a dump that names none. */
export interface Place {
  database: string;
  name: string;
}

export interface Definition extends Place {
  columns: Column[];
  primaryKey: string[];
  unique: string[][];
  foreignKeys: ForeignKey[];
  /** The tables that it is a partition of, or inherits from. */
  parents: string[];
  partition: boolean;
}

const DELETE_RULES = ['cascade', 'set null', 'set default', 'restrict'] as const;
const CONSTRAINTS = ['CONSTRAINT', 'PRIMARY KEY', 'UNIQUE', 'FOREIGN KEY', 'CHECK', 'NOT NULL'];
const MYSQL_INDEXES = ['KEY', 'INDEX', 'FULLTEXT', 'SPATIAL', 'VECTOR KEY', 'PERIOD FOR'];

/** The database that a `USE` or `\connect` switches to. */
export function databaseChosenBy(text: string): string | undefined {
  const name = /^(?:USE|\\c(?:onnect)?(?: -reuse-previous=on)?)\s+(`(?:[^`]|``)+`|"(?:[^"]|"")+"|[^\s;]+)/i.exec(
    text,
  )?.[1];
  if (!name || !/^[`"]/.test(name)) return name;
  const quote = name.slice(0, 1);
  return name
    .slice(1, -1)
    .replaceAll(quote + quote, quote)
    .replace(/^dbname='(.*)'$/s, '$1');
}

/** The tables that a dump defines, learnt from its statements in order. */
export class Catalog {
  database = '';
  private schema = 'public';
  private readonly definitions = new Map<string, Definition>();
  private readonly types = new Map<string, ColumnType>();

  constructor(
    private readonly dialect: Dialect,
    private readonly defaultSchema = 'public',
  ) {}

  get tables(): Definition[] {
    return [...this.definitions.values()];
  }

  get({ database, name }: Place): Definition | undefined {
    return this.definitions.get(`${database}\0${name}`);
  }

  place(path: string[]): Place {
    const [name = '', outer] = path.toReversed();
    if (this.dialect === 'mysql') return { database: outer ?? this.database, name };
    const schema = outer ?? this.schema;
    return { database: this.database, name: schema === this.defaultSchema ? name : `${schema}.${name}` };
  }

  learn(tokens: Tokens): void {
    if (tokens.take('SET SEARCH_PATH =', 'SET SEARCH_PATH TO')) this.schema = tokens.path()[0] ?? this.schema;
    else if (tokens.take('CREATE TABLE', 'CREATE UNLOGGED TABLE', 'CREATE OR REPLACE TABLE')) this.createTable(tokens);
    else if (tokens.take('ALTER TABLE')) this.alterTable(tokens);
    else if (tokens.take('CREATE UNIQUE INDEX') && tokens.seek('ON')) this.uniqueIndex(tokens);
    else if (tokens.take('CREATE DOMAIN')) {
      const name = tokens.path().join('.');
      tokens.take('AS');
      this.types.set(name, readType(tokens, this.dialect, this.types));
    } else if (tokens.take('CREATE TYPE')) {
      const type = tokens.path().join('.');
      const labels = tokens.take('AS ENUM') && tokens.group()?.map((item) => item.next()?.text ?? '');
      if (labels) this.types.set(type, { kind: 'enum', type, array: false, nullable: true, labels });
    }
  }

  private createTable(tokens: Tokens): void {
    tokens.take('IF NOT EXISTS');
    const place = this.place(tokens.path());
    const table: Definition = {
      ...place,
      columns: [],
      primaryKey: [],
      unique: [],
      foreignKeys: [],
      parents: [],
      partition: false,
    };
    this.definitions.set(`${place.database}\0${place.name}`, table);
    table.partition = tokens.take('PARTITION OF') !== undefined;
    if (table.partition) table.parents.push(this.place(tokens.path()).name);
    for (const item of tokens.group() ?? []) this.addItem(table, item);
    if (tokens.take('INHERITS'))
      table.parents.push(...(tokens.group() ?? []).map((item) => this.place(item.path()).name));
    const inherited = table.parents.flatMap((name) => this.get({ ...place, name })?.columns ?? []);
    const all = [...inherited, ...table.columns];
    table.columns = all
      .filter((column, at) => all.findIndex(({ name }) => name === column.name) === at)
      .map((column) => ({ ...column }));
  }

  private alterTable(tokens: Tokens): void {
    tokens.take('IF EXISTS');
    tokens.take('ONLY');
    const table = this.get(this.place(tokens.path()));
    if (!table) return;
    for (const action of tokens.items()) {
      if (action.take('ADD COLUMN', 'ADD')) this.addItem(table, action);
      else if (action.take('ATTACH PARTITION')) {
        const child = this.get(this.place(action.path()));
        if (child) Object.assign(child, { parents: [table.name], partition: true });
      } else if (action.take('ALTER COLUMN')) {
        const [name] = action.path();
        const column = table.columns.find((candidate) => candidate.name === name);
        if (column && action.take('SET NOT NULL')) column.nullable = false;
      }
    }
  }

  private addItem(table: Definition, item: Tokens): void {
    let kind = item.take(...CONSTRAINTS, ...(this.dialect === 'mysql' ? MYSQL_INDEXES : []));
    if (kind === 'CONSTRAINT') {
      item.path();
      kind = item.take(...CONSTRAINTS) ?? kind;
    }
    if (kind === 'PRIMARY KEY') table.primaryKey = item.names() ?? [];
    else if (kind === 'UNIQUE') this.addUnique(table, item.names());
    else if (kind === 'FOREIGN KEY') this.addForeignKey(table, item.names() ?? [], item);
    else if (!kind) {
      const [name = ''] = item.path();
      if (item.has('PRIMARY KEY')) table.primaryKey = [name];
      if (item.has('UNIQUE')) table.unique.push([name]);
      table.columns.push({ name, ...readType(item.copy(), this.dialect, this.types) });
      this.addForeignKey(table, [name], item);
    }
  }

  private uniqueIndex(tokens: Tokens): void {
    tokens.take('ONLY');
    const table = this.get(this.place(tokens.path()));
    const columns = tokens.names();
    if (table && !tokens.has('WHERE')) this.addUnique(table, columns);
  }

  private addUnique(table: Definition, columns: string[] | undefined): void {
    if (columns?.every((name) => table.columns.some((column) => column.name === name))) table.unique.push(columns);
  }

  private addForeignKey(table: Definition, columns: string[], tokens: Tokens): void {
    if (!tokens.seek('REFERENCES')) return;
    const target = this.place(tokens.path());
    const references = tokens.group()?.map((item) => item.path().join('.')) ?? this.get(target)?.primaryKey ?? [];
    const onDelete = DELETE_RULES.find((rule) => tokens.has(`ON DELETE ${rule.toUpperCase()}`)) ?? 'no action';
    const name = target.database === table.database ? target.name : `${target.database}.${target.name}`;
    table.foreignKeys.push({ columns, table: name, references, onDelete });
  }
}
