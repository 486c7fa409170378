import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eraseSubject } from '../../src/engine/run.js';
import { Site } from '../../src/engine/site.js';
import { checkMap } from '../../src/map/check/check-map.js';
import { type InitOptions, initMap } from '../../src/map/infer/init.js';
import { loadMap } from '../../src/map/load.js';
import { rowsConfigOf } from '../../src/map/schema.js';
import { LINK_KINDS } from '../../src/map/table-schema.js';
import type { Problem } from '../../src/problem.js';
import type { SqlServer } from '../servers/kit.js';
import { changes, snapshot } from '../support/snapshot.js';
import { engineOf, query } from '../support/sql.js';
import { tempFolder } from '../support/temp-folder.js';

export const USERS = `create table users (id int primary key, email varchar(80));
  insert into users values (1, 'ann@example.com'), (2, 'bob@example.com');`;

export const places = (problems: Problem[]) =>
  problems.map(({ code, table, column }) => `${code} ${[table, column].filter(Boolean).join('.')}`.trim()).sort();

/** A database with a map beside it. */
export class Project {
  readonly file = join(tempFolder('map'), 'efface.yml');

  constructor(public url: string) {}

  static async with(server: SqlServer | Promise<SqlServer>, sql: string) {
    const url = await (await server).createDatabase();
    await query(url, sql);
    return new Project(url);
  }

  get environment() {
    return { DATABASE_URL: this.url };
  }

  get text() {
    return readFileSync(this.file, 'utf8');
  }

  set text(text: string) {
    writeFileSync(this.file, text);
  }

  /** Writes a map whose subject is `user`, unless `subjects` says otherwise. */
  mapping(tables: string, { impersonal = [] as string[], subjects = '', rest = '' } = {}) {
    const under = (text: string, by: number) => text.trim().replace(/^ */gm, ' '.repeat(by));
    this.text = `version: 1
subjects:
${under(subjects || 'user: { store: db, table: users, identifiers: { id: id, email: email } }', 2)}
stores:
  db:
    type: ${engineOf(this.url)}
    url: \${DATABASE_URL}
    impersonal: ${JSON.stringify(impersonal)}
    tables:
${under(tables, 6)}
${rest}`;
    return this;
  }

  init(options: Partial<InitOptions> = {}) {
    return initMap({ file: this.file, url: this.url, environment: this.environment, ...options });
  }

  map() {
    return loadMap(this.file, this.environment);
  }

  async using<Result>(work: (site: Site) => Promise<Result>) {
    const site = new Site(await this.map());
    try {
      return await work(site);
    } finally {
      await site.close();
    }
  }

  check() {
    return this.using(({ map, stores }) => checkMap(map, stores));
  }

  /** Each link as `table.column: kind target`. */
  async links() {
    const { tables } = rowsConfigOf(await this.map(), 'db')!;
    const found: Record<string, string> = {};
    for (const [name, table] of Object.entries(tables)) {
      for (const kind of LINK_KINDS) {
        for (const link of table[kind]) {
          const where = Object.values(link.where ?? {}).map((value) => `[${value}]`);
          found[`${name}.${link.column}${link.path ?? ''}${where.join('')}`] =
            `${kind} ${link.table ?? link.identifier}`;
        }
      }
    }
    return found;
  }

  /** Erases, and gives every row of the database that changed. */
  async erase(kind: string, identifiers: Record<string, string>) {
    const before = await snapshot(this.url);
    await this.using((site) => eraseSubject(site, kind, identifiers));
    return changes(before, await snapshot(this.url));
  }
}

/** For each changed table, the first column of the rows that went (-) and of those that were rewritten (~). */
export function digest(changed: Awaited<ReturnType<Project['erase']>>) {
  const first = (row: object) => Object.values(row)[0];
  return Object.fromEntries(
    Object.entries(changed).map(([table, { removed, added }]) => [
      table,
      removed.map((row) => `${added.some((other) => first(other) === first(row)) ? '~' : '-'}${first(row)}`).join(' '),
    ]),
  );
}
