import { setTimeout as sleep } from 'node:timers/promises';
import type { AnyBulkWriteOperation, Db, Document } from 'mongodb';
import { BlockedError, PassingError } from '../../../errors.js';
import type { Problem } from '../../../problem.js';
import type { Filter, Settlement } from '../../rows.js';
import type { Table } from '../../schema.js';
import type { Backend, Found, Revision, Written } from '../backend.js';
import type { MongodbConfig } from '../kinds.js';
import { codec, documentTree } from './bson.js';
import { isSayable, queryOf, updateOf } from './query.js';
import { MongodbSource, UNCHANGED } from './source.js';

const SAMPLE = 100;
const REPLICA_PATIENCE_MS = 3000;

interface Privilege {
  resource: { db?: string; collection?: string; anyResource?: boolean };
  actions: string[];
}

export class MongodbBackend extends MongodbSource implements Backend {
  readonly derived = false;
  readonly codec = codec;
  readonly replicas: MongodbSource[];

  constructor(
    store: string,
    private readonly config: MongodbConfig,
  ) {
    // Whatever the URL says: a stale read would miss documents, and a write that few hold can be rolled back.
    super(store, config.url, { readPreference: 'primary', writeConcern: { w: 'majority', wtimeoutMS: 30_000 } });
    const direct = { directConnection: true, readPreference: 'secondaryPreferred' } as const;
    this.replicas = config.replicas.map((url) => new MongodbSource(store, url, direct));
  }

  list(): ReturnType<Backend['list']> {
    return this.attempt(undefined, async (db) => {
      const [collections, rightsOn] = await Promise.all([
        db.listCollections({}, { nameOnly: true, authorizedCollections: false }).toArray(),
        rights(db),
      ]);
      return collections
        .filter(({ name, type }) => type !== 'view' && !name.startsWith('system.'))
        .map(({ name }) => ({
          name,
          schemaless: true,
          key: ['_id'],
          foreignKeys: [],
          triggers: [],
          can: rightsOn(name),
        }))
        .sort((left, right) => left.name.localeCompare(right.name));
    });
  }

  inspect(table: string): ReturnType<Backend['inspect']> {
    return this.attempt(table, async (db) => {
      const collection = db.collection(table);
      // The oldest and the newest, since shapes change over the years.
      const ends = [1, -1].map(($natural) =>
        collection.find({}, { hint: { $natural }, limit: SAMPLE, ...UNCHANGED }).toArray(),
      );
      const [all, ...samples] = await Promise.all([collection.indexes(), ...ends]);
      const indexes = all.filter((index) => !index.partialFilterExpression);
      const fieldsOf = ({ key }: Document): string[] => Object.keys(key);
      return {
        sample: samples.flat().map(documentTree),
        indexes: indexes.map(fieldsOf),
        unique: [['_id'], ...indexes.filter((index) => index.unique).map(fieldsOf)],
      };
    });
  }

  revise(table: string, revisions: Revision<unknown>[]): Promise<Written> {
    return this.attempt(table, async (db) => {
      if (!revisions.every(({ edits }) => edits.every(({ path }) => path.every(isSayable)))) {
        const message = `A field to be changed in ${table} has a dot or a leading $ in its own name, so MongoDB cannot address it. Replace the object around it.`;
        throw new BlockedError({ code: 'bad_replacement', store: this.store, table, message });
      }
      const operations = revisions.map((revision) => ({ updateOne: updateOf(revision) }) as AnyBulkWriteOperation);
      const { matchedCount } = await db.collection(table).bulkWrite(operations, { ordered: false });
      return { changed: matchedCount, conflicts: revisions.length - matchedCount };
    });
  }

  remove(table: string, documents: Found[], filter: Filter): Promise<Written> {
    return this.attempt(table, async (db) => {
      // The link again, for a document that has changed hands since it was read.
      const links = filter.filter(({ columns }) => columns.join() !== '_id');
      const query: Document = {
        $and: [{ _id: { $in: documents.map(({ handle }) => handle) } }, queryOf(links, new Set())],
      };
      const { deletedCount } = await db.collection(table).deleteMany(query);
      return { changed: deletedCount, conflicts: documents.length - deletedCount };
    });
  }

  async settle(): Promise<Settlement> {
    const written = await this.lastWrite();
    if (written === undefined) return { notes: [], unreached: [] };
    const deadline = Date.now() + REPLICA_PATIENCE_MS;
    for (const replica of this.replicas) {
      while (((await replica.lastWrite()) ?? written) < written) {
        const message = `A replica of ${this.store} is behind. The erasure goes on when it has caught up.`;
        if (Date.now() > deadline) throw new PassingError({ code: 'replica_behind', store: this.store, message });
        await sleep(50);
      }
    }
    return {
      notes: ['A majority of the replica set has the changes. Its oplog keeps earlier writes until it rolls over.'],
      unreached: [],
    };
  }

  async check(): Promise<Problem[]> {
    const [tables] = await Promise.all([this.list(), ...this.replicas.map((replica) => replica.lastWrite())]);
    return tables.flatMap(({ name: table, can }): Problem[] => {
      const erase = this.config.tables[table]?.erase;
      if (!erase || (can.read && can[erase === 'delete' ? 'delete' : 'update'])) return [];
      const message = `This connection may not ${erase} documents of ${table}. Give its user the readWrite role on the database.`;
      return [{ code: 'hidden_rows', store: this.store, table, message }];
    });
  }

  override async close(): Promise<void> {
    await Promise.all([super.close(), ...this.replicas.map((replica) => replica.close())]);
  }
}

async function rights(db: Db): Promise<(collection: string) => Table['can']> {
  const { authInfo } = await db.command({ connectionStatus: 1, showPrivileges: true });
  const privileges: Privilege[] | undefined = authInfo.authenticatedUserPrivileges;
  // With no user, listing the collections works only on a server that has no access control.
  const unlimited = authInfo.authenticatedUsers.length === 0 || privileges === undefined;
  return (name) => {
    const covers = ({ resource }: Privilege): boolean =>
      resource.anyResource === true ||
      ((resource.db === '' || resource.db === db.databaseName) &&
        (resource.collection === '' || resource.collection === name));
    const actions = new Set(privileges?.filter(covers).flatMap((privilege) => privilege.actions));
    const may = (action: string): boolean => unlimited || actions.has(action) || actions.has('anyAction');
    return { read: may('find'), update: may('update'), delete: may('remove') };
  };
}
