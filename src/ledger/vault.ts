import { randomBytes } from 'node:crypto';
import { BlockedError } from '../errors.js';
import type { Json } from '../problem.js';
import { decrypt, encrypt, KEY_BYTES } from './cipher.js';
import type { Database } from './database.js';
import { damaged } from './faults.js';
import type { Keyring, WrappedKey } from './keyring.js';
import type { Statements } from './prepared.js';

const REMEMBERED_SCOPES = 1000;

/** Thrown by a write to a scope that was destroyed, or never created. */
export class VaultClosedError extends BlockedError {
  constructor() {
    super({
      code: 'vault_closed',
      message: "This request's key is not in the ledger: it has ended, or the ledger was restored. Make a new request.",
    });
  }
}

/** Personal data that a request needs while it runs, under one key for each scope. Names are stored in the clear. */
export class Vault {
  /** Saves a write one round trip. Each write checks that the stored key is still this one. */
  private readonly remembered = new Map<string, WrappedKey>();

  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {}

  /** Makes the scope's key, unless it has or had one. False means that it was destroyed, which is for ever. */
  async create(scope: string): Promise<boolean> {
    const stored = await this.keyring.wrapAndStore(
      randomBytes(KEY_BYTES),
      keyContext(scope),
      ({ wrappedKey, wrappingKeyId }) => this.database.prepared.$queryRaw<WrappedKey[]>`
        INSERT INTO vault_scopes (scope, wrapped_key, wrapping_key_id) VALUES (${scope}, ${wrappedKey}, ${wrappingKeyId})
        ON CONFLICT (scope) DO UPDATE SET scope = excluded.scope WHERE vault_scopes.wrapped_key IS NOT NULL
        RETURNING wrapped_key AS "wrappedKey", wrapping_key_id AS "wrappingKeyId"`,
    );
    return this.remember(scope, stored[0]) !== undefined;
  }

  async put(scope: string, name: string, value: unknown): Promise<void> {
    await this.write(scope, new Map([[name, value]]), true);
  }

  /** Writes all of the entries, or none. */
  async putMany(scope: string, entries: Record<string, unknown> | Iterable<readonly [string, unknown]>): Promise<void> {
    const values = new Map(Symbol.iterator in entries ? entries : Object.entries(entries));
    if (values.size > 0) await this.write(scope, values, true);
  }

  /** Returns what is stored: the first value ever put under this name. */
  async putIfAbsent<Value>(scope: string, name: string, value: Value): Promise<Value> {
    if ((await this.write(scope, new Map([[name, value]]), false)) === 1) return value;
    const stored = await this.getMany<Value>(scope, [name]);
    return stored.has(name) ? (stored.get(name) as Value) : this.putIfAbsent(scope, name, value);
  }

  async get<Value = Json>(scope: string, name: string): Promise<Value | undefined> {
    return (await this.getMany<Value>(scope, [name])).get(name);
  }

  /** The entries that exist, in the order asked for. A destroyed scope has none. */
  async getMany<Value = Json>(scope: string, names: readonly string[]): Promise<Map<string, Value>> {
    const rows = await this.database.prepared.$queryRaw<(WrappedKey & { name: string; ciphertext: Uint8Array })[]>`
      SELECT name, ciphertext, wrapped_key AS "wrappedKey", wrapping_key_id AS "wrappingKeyId"
      FROM unnest(${names}::text[]) WITH ORDINALITY AS asked (name, place)
      JOIN vault_entries USING (name) JOIN vault_scopes USING (scope)
      WHERE scope = ${scope} AND wrapped_key IS NOT NULL ORDER BY place`;
    const wrapped = this.remember(scope, rows[0]);
    if (!wrapped) return new Map();
    const key = await this.keyring.unwrap(wrapped, keyContext(scope));
    return new Map(
      rows.map(({ name, ciphertext }) => {
        const plaintext = decrypt(key, ciphertext, entryContext(scope, name));
        if (!plaintext) throw damaged('A vault entry');
        return [name, JSON.parse(plaintext.toString())];
      }),
    );
  }

  /** In byte order. */
  async names(scope: string, prefix = ''): Promise<string[]> {
    const rows = await this.database.prepared.$queryRaw<{ name: string }[]>`
      SELECT name FROM vault_entries WHERE scope = ${scope} AND starts_with(name, ${prefix}) ORDER BY name COLLATE "C"`;
    return rows.map(({ name }) => name);
  }

  async remove(scope: string, prefix: string): Promise<void> {
    await this.database.prepared.$executeRaw`
      DELETE FROM vault_entries WHERE scope = ${scope} AND starts_with(name, ${prefix})`;
  }

  /** Destroys the key and the entries, in the transaction given or in one of its own. */
  async destroy(scope: string, within?: Statements): Promise<void> {
    if (!within) return this.database.preparedTransaction((statements) => this.destroy(scope, statements));
    this.remembered.delete(scope);
    await within.$executeRaw`
      INSERT INTO vault_scopes (scope, destroyed_at) VALUES (${scope}, now())
      ON CONFLICT (scope) DO UPDATE SET wrapped_key = NULL, wrapping_key_id = NULL, destroyed_at = now()
      WHERE vault_scopes.destroyed_at IS NULL`;
    // A statement of its own, so that it sees the writes that the first one waited for.
    await within.$executeRaw`DELETE FROM vault_entries WHERE scope = ${scope}`;
  }

  /** The scopes that still have a key. */
  async scopes(): Promise<string[]> {
    const rows = await this.database.prisma.vaultScope.findMany({
      where: { wrappingKeyId: { not: null } },
      select: { scope: true },
      orderBy: { scope: 'asc' },
    });
    return rows.map(({ scope }) => scope);
  }

  private async write(scope: string, values: Map<string, unknown>, overwrite: boolean): Promise<number> {
    const wrapped = this.remembered.get(scope) ?? (await this.readKey(scope));
    const key = await this.keyring.unwrap(wrapped, keyContext(scope)).catch((error) => {
      this.remembered.delete(scope);
      throw error;
    });
    const ciphertexts = [...values].map(([name, value]) =>
      encrypt(key, Buffer.from(JSON.stringify(value ?? null)), entryContext(scope, name)),
    );
    const [result] = await this.database.prepared.$queryRaw<{ live: boolean; written: number }[]>`
      WITH live AS (
        SELECT scope FROM vault_scopes WHERE scope = ${scope} AND wrapped_key = ${wrapped.wrappedKey} FOR SHARE
      ), written AS (
        INSERT INTO vault_entries (scope, name, ciphertext)
        SELECT scope, name, ciphertext
        FROM live, unnest(${[...values.keys()]}::text[], ${ciphertexts}::bytea[]) AS entry (name, ciphertext)
        ORDER BY name
        ON CONFLICT (scope, name) DO UPDATE SET ciphertext = excluded.ciphertext WHERE ${overwrite}::boolean
        RETURNING 1
      )
      SELECT EXISTS (SELECT FROM live) AS live, (SELECT count(*)::int FROM written) AS written`;
    if (result?.live) return result.written;
    this.remembered.delete(scope);
    return this.write(scope, values, overwrite);
  }

  private async readKey(scope: string): Promise<WrappedKey> {
    const [row] = await this.database.prepared.$queryRaw<WrappedKey[]>`
      SELECT wrapped_key AS "wrappedKey", wrapping_key_id AS "wrappingKeyId"
      FROM vault_scopes WHERE scope = ${scope} AND wrapped_key IS NOT NULL`;
    const wrapped = this.remember(scope, row);
    if (!wrapped) throw new VaultClosedError();
    return wrapped;
  }

  private remember(scope: string, row: WrappedKey | undefined): WrappedKey | undefined {
    if (!row) return undefined;
    if (this.remembered.size >= REMEMBERED_SCOPES) this.remembered.clear();
    const wrapped = { wrappedKey: row.wrappedKey, wrappingKeyId: row.wrappingKeyId };
    this.remembered.set(scope, wrapped);
    return wrapped;
  }
}

export function keyContext(scope: string): string[] {
  return ['vault key', scope];
}

function entryContext(scope: string, name: string): string[] {
  return ['vault entry', scope, name];
}
