import { PrismaPg } from '@prisma/adapter-pg';
import pg from 'pg';
import { UsageError } from '../errors.js';
import { ledgerFault } from './faults.js';
import { type Prisma, PrismaClient } from './generated/client.js';
import { migrate } from './migrate.js';
import { Prepared, type Statements } from './prepared.js';

/** The client, or one of its transactions. */
export type Queries = Prisma.TransactionClient;

const WAIT_MS = 60_000;
const CONNECT_MS = 10_000;

// Prisma's adapter reads every time as ISO and UTC, and our locks rely on a fresh snapshot for each statement.
const SESSION_SETTINGS = `
  SET TimeZone = 'UTC'; SET DateStyle = 'ISO'; SET search_path = public; SET jit = off;
  SET default_transaction_isolation = 'read committed'`;

/** Gives up on a silent host sooner than the pool gives up waiting for a free connection. */
class ImpatientClient extends pg.Client {
  constructor(config?: pg.ClientConfig) {
    super({ ...config, connectionTimeoutMillis: CONNECT_MS });
    // A lost connection also fails its query, which is where it is reported.
    this.on('error', () => {});
  }
}

/** The connection to the ledger's PostgreSQL. Every fault of the server leaves it as a PassingError. */
export class Database {
  readonly prisma: PrismaClient;
  readonly prepared: Statements;
  private readonly pool: pg.Pool;
  private readonly address: string;

  constructor(url: string, connections: number) {
    this.address = addressOf(url);
    this.pool = new pg.Pool({
      Client: ImpatientClient,
      connectionString: url.trim(),
      max: connections,
      application_name: 'efface-ledger',
      keepAlive: true,
      connectionTimeoutMillis: WAIT_MS,
      onConnect: (client) => client.query(SESSION_SETTINGS),
    });
    this.pool.on('error', () => {});
    this.prepared = new Prepared(this.pool, this.explain);
    const client = new PrismaClient({ adapter: new PrismaPg(this.pool), errorFormat: 'minimal' });
    // The extension adds no members, so the plain client's type still describes it.
    this.prisma = client.$extends({
      query: { $allOperations: ({ args, query }) => this.guard(query(args)) },
    }) as unknown as PrismaClient;
  }

  migrate(): Promise<void> {
    return this.guard(migrate(this.pool));
  }

  transaction<Result>(work: (queries: Queries) => Promise<Result>): Promise<Result> {
    return this.guard(this.prisma.$transaction(work, { maxWait: WAIT_MS, timeout: WAIT_MS }));
  }

  async preparedTransaction<Result>(work: (statements: Statements) => Promise<Result>): Promise<Result> {
    const client = await this.guard(this.pool.connect());
    const statements = new Prepared(client, this.explain);
    let ended = false;
    try {
      await statements.$executeRaw`BEGIN`;
      const result = await work(statements);
      await statements.$executeRaw`COMMIT`;
      ended = true;
      return result;
    } finally {
      // Closing the connection rolls back, whatever state it is in.
      client.release(!ended);
    }
  }

  async close(): Promise<void> {
    await this.prisma.$disconnect();
    if (!this.pool.ending) await this.pool.end();
  }

  private async guard<Result>(work: Promise<Result>): Promise<Result> {
    try {
      return await work;
    } catch (error) {
      throw this.explain(error);
    }
  }

  private readonly explain = (error: unknown): unknown => ledgerFault(error, this.address);
}

/** Host, port and database: enough to find the server, and never the password. */
function addressOf(url: string): string {
  // A socket URL may name a user and no host, which the URL class refuses.
  const parsed = URL.parse(url.trim()) ?? URL.parse(url.trim().replace('@/', '@localhost/'));
  // An unescaped `/`, `?` or `#` in a password moves the rest of it into the parts that we would print.
  if (
    !parsed ||
    !/^postgres(ql)?:$/.test(parsed.protocol) ||
    /@/.test(parsed.pathname + parsed.hash + strayQuery(parsed))
  ) {
    throw new UsageError(
      "The ledger's URL must look like postgres://user:password@host:5432/database, " +
        'with special characters in the password percent-encoded.',
    );
  }
  return `${parsed.host}${parsed.pathname}`;
}

function strayQuery(url: URL): string {
  return url.pathname === '' ? url.search : '';
}
