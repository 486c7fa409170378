import { tmpdir } from 'node:os';
import { DumpFile } from '../dump/dump-file.js';
import { openLocal } from '../dump/local-file.js';
import type { Chunks } from '../dump/packing.js';
import { spliced } from '../dump/splices.js';
import type { Dialect } from '../dump/syntax.js';
import { UsageError } from '../errors.js';
import type { RowStore } from '../stores/rows.js';
import type { Table } from '../stores/schema.js';
import { archiveScript, type Destination, runScript } from './client.js';
import type { Loader } from './loader.js';

/** PostgreSQL cannot run these inside a transaction, or they bring their own. */
const OWN_TRANSACTIONS = /\bCONCURRENTLY\b|^\s*(BEGIN|START TRANSACTION|VACUUM)\s*;|transaction:false|NO TRANSACTION/im;

export async function dumpLoader(destination: Destination, dialect: Dialect, files: string[]): Promise<Loader> {
  const dumps: { file: string; dump: DumpFile; archive: boolean }[] = [];
  const close = async (): Promise<void> => void (await Promise.all(dumps.map(({ dump }) => dump.close())));
  const schema = /[?&]schema=([^&]+)/.exec(destination.url)?.[1];
  try {
    for (const file of files) {
      const unpacked = await openLocal(file);
      if (unpacked.format === 'sqlite' || (unpacked.dialect ?? dialect) !== dialect) {
        throw new UsageError(
          `${file} is a backup of ${unpacked.dialect ?? 'sqlite'}, and ${destination.store} is ${dialect}. Name another store with --store.`,
        );
      }
      const dump = await DumpFile.load(unpacked, {
        dialect,
        folder: tmpdir(),
        schema: schema && decodeURIComponent(schema),
      });
      dumps.push({ file, dump, archive: unpacked.format === 'archive' });
      if (new Set([...dump.runs, ...dump.catalog.tables].map(({ database }) => database)).size > 1) {
        throw new UsageError(
          `${file} holds several databases. Restore it with the database's own client, then run efface replay.`,
        );
      }
    }
    if (dumps.every(({ dump }) => dump.runs.length + dump.catalog.tables.length === 0)) {
      throw new UsageError(`There is no table in ${files.join(' or ')}. Is it the right file?`);
    }
  } catch (error) {
    await close();
    throw error;
  }
  const defined = dumps.flatMap(({ dump }) => dump.catalog.tables.map(({ name }) => name));
  const filled = [...new Set(dumps.flatMap(({ dump }) => dump.runs.map(({ name }) => name)))];

  async function* script(): Chunks {
    for (const { file, dump, archive } of dumps) {
      if (archive) yield* archiveScript((await openLocal(file)).chunks, file);
      else {
        // Left in, these would send the rest to the database that the dump came from.
        const elsewhere = dump.survey.databaseStatements.map((range) => ({ ...range, bytes: Buffer.from('\n') }));
        const mark =
          dump.text.read(0, Math.min(3, dump.text.size)).toString() === '\uFEFF' ? [{ start: 0, end: 3 }] : [];
        yield* spliced(dump.text.chunks(), [...mark, ...elsewhere]);
      }
      yield Buffer.from('\n');
    }
  }

  return {
    filled,
    madeAt: dumps[0]?.dump.survey.madeAt,
    close,
    load: () => runScript(destination, script(), `Loading ${files.join(', ')}`),
    migrate: (sql, what) => runScript(destination, [Buffer.from(sql)], what, !OWN_TRANSACTIONS.test(sql)),

    // A dump of data alone needs its tables, and a hosted database comes with schemas of its own.
    async refuseUnlessEmpty(store) {
      for (const table of (await store.schema()).tables.values()) {
        const { name, outside, partitions = [] } = table;
        const isInTheWay = defined.includes(name) || (defined.length > 0 && !name.includes('.'));
        const isUsed =
          Object.hasOwn(store.config.tables, name) || [name, ...partitions].some((part) => filled.includes(part));
        if (outside || !(isInTheWay || (isUsed && (await hasRows(store, table))))) continue;
        throw new UsageError(
          `${store.name} is not empty: it has ${isInTheWay ? 'the table' : 'rows in'} ${name}. Point its url at a new database. Nothing was changed.`,
        );
      }
    },
  };
}

async function hasRows(store: RowStore, { name, columns }: Table): Promise<boolean> {
  for await (const page of store.search({ table: name, within: [], returning: [...columns.keys()].slice(0, 1) })) {
    if (page.length > 0) return true;
  }
  return false;
}
