import { type Collection, type Db, type Document, MongoClient, type MongoClientOptions } from 'mongodb';
import type { Target } from '../../rows.js';
import type { Found, Source } from '../backend.js';
import { hasField } from '../tree.js';
import { documentTree } from './bson.js';
import { classify } from './errors.js';
import { comparedFields, havingField, projectionOf, queryOf } from './query.js';

const PAGE = 1000;
export const UNCHANGED = { promoteValues: false, bsonRegExp: true } as const;

/** One connection, and reading through it. A document's handle is its `_id`. */
export class MongodbSource implements Source {
  private client?: Promise<MongoClient>;

  constructor(
    protected readonly store: string,
    private readonly url: string,
    private readonly options: MongoClientOptions,
  ) {}

  async *candidates({ table, filter }: Target, fields?: string[]): AsyncGenerator<Found[]> {
    const flat = await this.attempt(table, (db) => flatFields(db.collection(table), comparedFields(filter)));
    yield* this.pages(table, queryOf(filter, flat), fields && projectionOf(fields));
  }

  async holds(table: string, field: string): Promise<boolean> {
    for await (const page of this.pages(table, havingField(field), projectionOf([field])))
      if (page.some(({ tree }) => hasField(tree, field))) return true;
    return false;
  }

  everything(table: string): AsyncIterable<Found[]> {
    return this.pages(table, {});
  }

  /** The position of the last write that this server has applied. A lone server has none. */
  lastWrite(): Promise<bigint | undefined> {
    return this.attempt(undefined, async (db) => (await db.command({ hello: 1 })).lastWrite?.opTime.ts.toBigInt());
  }

  async close(): Promise<void> {
    const client = await this.client?.catch(() => undefined);
    this.client = undefined;
    await client?.close();
  }

  protected async attempt<Result>(table: string | undefined, work: (db: Db) => Promise<Result>): Promise<Result> {
    try {
      this.client ??= this.connect();
      const client = await this.client.catch((error) => {
        this.client = undefined;
        throw error;
      });
      return await work(client.db());
    } catch (error) {
      throw classify(this.store, table, error);
    }
  }

  private async connect(): Promise<MongoClient> {
    const patience = /serverSelectionTimeoutMS=/i.test(this.url) ? {} : { serverSelectionTimeoutMS: 5000 };
    return new MongoClient(this.url, { appName: 'efface', ...patience, ...this.options }).connect();
  }

  private async *pages(table: string, query: Document, projection?: Document): AsyncGenerator<Found[]> {
    const options = { projection, batchSize: PAGE, ...UNCHANGED };
    const cursor = await this.attempt(table, async (db) => db.collection(table).find(query, options));
    try {
      // A page is one of the server's batches, which it keeps under 16 MB.
      while (await this.attempt(table, () => cursor.hasNext())) {
        yield cursor
          .readBufferedDocuments()
          .map((document) => ({ tree: documentTree(document), handle: document._id }));
      }
    } finally {
      await cursor.close().catch(() => {});
    }
  }
}

/** Fields whose index has never met an array. Not looking for nested arrays in those keeps the query on the index. */
async function flatFields(collection: Collection, fields: string[]): Promise<Set<string>> {
  const isFlat = async (field: string): Promise<boolean> => {
    const { queryPlanner } = await collection.find({ [field]: '' }).explain('queryPlanner');
    const plan = JSON.stringify(queryPlanner?.winningPlan ?? {});
    return plan.includes('"isMultiKey":false') && !/"is(MultiKey|Partial)":true|COLLSCAN|\$\*\*/.test(plan);
  };
  const answers = await Promise.all(fields.map(isFlat));
  return new Set(fields.filter((_, at) => answers[at]));
}
