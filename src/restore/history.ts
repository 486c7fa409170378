import { randomUUID } from 'node:crypto';
import { BlockedError } from '../errors.js';
import type { Row, RowStore } from '../stores/rows.js';
import { byVersion, type Migration } from './migrations.js';

/** A migration tool's own record of what it has applied. */
export interface History {
  pending(migrations: Migration[]): Migration[];
  /** The statement that adds one to the record, so that the tool does not apply it again. */
  record(migration: Migration): string;
}

export const HISTORY_TABLES = ['_prisma_migrations', 'supabase_migrations.schema_migrations', 'schema_migrations'];

export async function historyIn(store: RowStore, backslashes: boolean): Promise<History | undefined> {
  const { tables } = await store.schema();
  const table = HISTORY_TABLES.map((name) => tables.get(name)).find(Boolean);
  if (!table) return undefined;
  const quoted = (text: string): string => `'${text.replace(backslashes ? /['\\]/g : /'/g, '$&$&')}'`;
  const read = async (...returning: string[]): Promise<Row[]> => {
    const rows: Row[] = [];
    for await (const page of store.search({ table: table.name, within: [], returning })) rows.push(...page);
    return rows;
  };

  if (table.columns.has('migration_name')) {
    const applied = (await read('migration_name', 'finished_at')).flatMap(([name, finished]) =>
      finished ? [name] : [],
    );
    return {
      pending: (migrations) => migrations.filter(({ name }) => !applied.includes(name)),
      record: ({ name, checksum }) =>
        `INSERT INTO ${table.name} (id, checksum, migration_name, finished_at, applied_steps_count) VALUES ('${randomUUID()}', '${checksum}', ${quoted(name)}, CURRENT_TIMESTAMP, 1);`,
    };
  }
  if (!table.columns.has('version')) return undefined;
  if (!table.columns.has('dirty')) {
    const applied = (await read('version')).map(([version]) => version ?? '');
    return {
      pending: (migrations) =>
        migrations.filter(({ name, version }) => !applied.some((one) => one === name || byVersion(one, version) === 0)),
      record: ({ version }) => `INSERT INTO ${table.name} (version) VALUES (${quoted(version)});`,
    };
  }
  // golang-migrate keeps one row, with the newest version.
  const [[newest, dirty] = []] = await read('version', 'dirty');
  if (dirty === 'true' || dirty === '1') {
    const message =
      'The dump was made in the middle of a migration. Finish that one by hand, then run your own tool and efface replay.';
    throw new BlockedError({ code: 'restore_failed', store: store.name, table: table.name, message });
  }
  return {
    pending: (migrations) => migrations.filter(({ version }) => !newest || byVersion(version, newest) > 0),
    record: ({ version }) =>
      `DELETE FROM ${table.name}; INSERT INTO ${table.name} (version, dirty) VALUES (${quoted(version)}, false);`,
  };
}
