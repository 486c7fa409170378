import { AuditLog } from './audit.js';
import { Certificates } from './certificates.js';
import { Database, type Queries } from './database.js';
import type { PrismaClient } from './generated/client.js';
import { Holds } from './holds.js';
import { Keyring } from './keyring.js';
import { Keys } from './keys.js';
import type { MasterKey } from './master-key.js';
import type { Statements } from './prepared.js';
import { Requests } from './requests.js';
import { SubjectKeys } from './subject-keys.js';
import { Tombstones } from './tombstones.js';
import { Vault } from './vault.js';

export interface LedgerOptions {
  url: string;
  masterKey: MasterKey;
  /** The most connections to hold open; 10 unless given. */
  connections?: number;
}

/** Efface's own records. Every call may be repeated, and throws a PassingError while the server is down. */
export class Ledger {
  readonly prisma: PrismaClient;
  readonly prepared: Statements;
  readonly keyring: Keyring;
  readonly keys: Keys;
  readonly vault: Vault;
  readonly subjectKeys: SubjectKeys;
  readonly audit: AuditLog;
  readonly requests: Requests;
  readonly holds: Holds;
  readonly tombstones: Tombstones;
  readonly certificates: Certificates;

  private constructor(
    private readonly database: Database,
    masterKey: MasterKey,
  ) {
    this.prisma = database.prisma;
    this.prepared = database.prepared;
    this.keyring = new Keyring(database, masterKey);
    this.keys = new Keys(this.keyring);
    this.vault = new Vault(database, this.keyring);
    this.subjectKeys = new SubjectKeys(database, this.keyring);
    this.audit = new AuditLog(database, this.keys);
    this.requests = new Requests(database);
    this.holds = new Holds(database, this.audit);
    this.tombstones = new Tombstones(database, this.keys);
    this.certificates = new Certificates(database, this);
  }

  /** Brings the schema up to date, and on first use makes the deployment's keys. */
  static async open({ url, masterKey, connections = 10 }: LedgerOptions): Promise<Ledger> {
    const ledger = new Ledger(new Database(url, connections), masterKey);
    try {
      await ledger.database.migrate();
      await ledger.keyring.open((queries) => ledger.audit.start(queries));
      return ledger;
    } catch (error) {
      await ledger.close();
      throw error;
    }
  }

  transaction<Result>(work: (queries: Queries) => Promise<Result>): Promise<Result> {
    return this.database.transaction(work);
  }

  close(): Promise<void> {
    return this.database.close();
  }
}
