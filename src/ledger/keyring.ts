import { randomBytes, randomUUID } from 'node:crypto';
import { PassingError, UsageError } from '../errors.js';
import { decrypt, encrypt, KEY_BYTES } from './cipher.js';
import type { Database, Queries } from './database.js';
import { codesOf, damaged } from './faults.js';
import type { MasterKey } from './master-key.js';

const PURPOSES = ['signing', 'sealing', 'fingerprint', 'wrapping'] as const;
const FOREIGN_KEY_VIOLATION = '23503';

export type Purpose = (typeof PURPOSES)[number];

export interface DeploymentKey {
  id: string;
  purpose: string;
  current: boolean;
  secret: Buffer;
}

/** A request's or a subject's key, as it is stored. */
export interface WrappedKey {
  wrappingKeyId: string;
  wrappedKey: Uint8Array<ArrayBuffer>;
}

/**
 * The deployment's keys, unwrapped. The master key wraps these few, and the wrapping key among them wraps the key of
 * each request and subject, so a key service is called at start-up and not for every request.
 */
export class Keyring {
  private keys: DeploymentKey[] = [];

  constructor(
    private readonly database: Database,
    readonly masterKey: MasterKey,
  ) {}

  /** Loads the keys. On a new ledger it makes them, and runs `onCreate` in the same transaction. */
  async open(onCreate: (queries: Queries) => Promise<void>): Promise<void> {
    await this.reload();
    if (this.keys.length > 0) return;
    const data = await Promise.all(PURPOSES.map((purpose) => this.generate(purpose)));
    await this.database.transaction(async (queries) => {
      await lockKeys(queries);
      const created = (await queries.deploymentKey.count()) === 0;
      if (created) await queries.deploymentKey.createMany({ data });
      await this.reload(queries);
      if (created) await onCreate(queries);
    });
  }

  async reload(queries: Queries = this.database.prisma): Promise<DeploymentKey[]> {
    const rows = await queries.deploymentKey.findMany({ orderBy: [{ createdAt: 'asc' }, { id: 'asc' }] });
    this.keys = await Promise.all(
      rows.map(async ({ id, purpose, current, wrapped, masterKeyId }) => {
        const secret = this.find(id)?.secret ?? (await this.unwrapWithMaster(masterKeyId, wrapped));
        return { id, purpose, current, secret };
      }),
    );
    return this.keys;
  }

  current(purpose: Purpose): DeploymentKey {
    const key = this.all(purpose).find(({ current }) => current);
    if (!key) throw new UsageError(`The ledger has lost its ${purpose} key. Restore deployment_keys from a backup.`);
    return key;
  }

  all(purpose: Purpose): DeploymentKey[] {
    return this.keys.filter((key) => key.purpose === purpose);
  }

  /** A new key, as a row of `deployment_keys`. */
  async generate(purpose: Purpose) {
    return { id: randomUUID(), purpose, current: true, ...(await this.wrapWithMaster(randomBytes(KEY_BYTES))) };
  }

  async wrapWithMaster(secret: Uint8Array): Promise<{ wrapped: Uint8Array<ArrayBuffer>; masterKeyId: string }> {
    const { id } = this.masterKey;
    const wrapped = new Uint8Array(await this.masterKey.wrap(secret));
    // With the right to wrap and none to unwrap, a rotation would lock everyone out.
    if (!(await this.unwrapWithMaster(id, wrapped)).equals(secret)) {
      throw new UsageError(`The master key ${id} does not unwrap what it wraps. Nothing was changed.`);
    }
    return { wrapped, masterKeyId: id };
  }

  async unwrapWithMaster(masterKeyId: string, wrapped: Uint8Array, what = "The ledger's keys"): Promise<Buffer> {
    const master = [this.masterKey, this.masterKey.previous].find((key) => key?.id === masterKeyId);
    if (!master) {
      throw new UsageError(
        `Wrong master key. ${what} are wrapped by ${masterKeyId}, and the key given is ${this.masterKey.id}. ` +
          'Set EFFACE_MASTER_KEY to the right one, or while changing keys set EFFACE_PREVIOUS_MASTER_KEY to it.',
      );
    }
    return Buffer.from(await master.unwrap(wrapped));
  }

  wrap(key: Uint8Array, context: readonly string[]): WrappedKey {
    const { id, secret } = this.current('wrapping');
    return { wrappingKeyId: id, wrappedKey: encrypt(secret, key, context) };
  }

  /** Wraps a key and stores it, again if a rotation has meanwhile removed the wrapping key that we knew. */
  async wrapAndStore<Result>(
    key: Uint8Array,
    context: readonly string[],
    store: (wrapped: WrappedKey) => Promise<Result>,
  ): Promise<Result> {
    for (;;) {
      const wrapped = this.wrap(key, context);
      try {
        return await store(wrapped);
      } catch (error) {
        if (!codesOf(error).includes(FOREIGN_KEY_VIOLATION)) throw error;
        if ((await this.catchUp()).some(({ id }) => id === wrapped.wrappingKeyId)) throw error;
      }
    }
  }

  async unwrap({ wrappingKeyId, wrappedKey }: WrappedKey, context: readonly string[]): Promise<Buffer> {
    const wrapping = this.find(wrappingKeyId) ?? (await this.catchUp()).find(({ id }) => id === wrappingKeyId);
    if (!wrapping) throw new PassingError({ code: 'key_rotated', message: 'A key was rotated while being read.' });
    const key = decrypt(wrapping.secret, wrappedKey, context);
    if (!key) throw damaged('A key');
    return key;
  }

  /** After a rotation. A process that lacks the new master key leaves the work to those that have it. */
  private catchUp(): Promise<DeploymentKey[]> {
    return this.reload().catch((error) => {
      throw error instanceof UsageError
        ? new PassingError({ code: 'wrong_master_key', message: error.message })
        : error;
    });
  }

  private find(id: string): DeploymentKey | undefined {
    return this.keys.find((key) => key.id === id);
  }
}

/** Held by whoever changes `deployment_keys`, to the end of the transaction. */
export async function lockKeys(queries: Queries): Promise<void> {
  await queries.$executeRaw`SELECT pg_advisory_xact_lock(1701209697, 3)`;
}
