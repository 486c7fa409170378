import type { Queries } from './database.js';
import { Prisma } from './generated/client.js';
import { lockKeys, type WrappedKey } from './keyring.js';
import type { Ledger } from './ledger.js';
import { subjectKeyContext } from './subject-keys.js';
import { keyContext } from './vault.js';

export interface Rotation {
  /** The id of the master key that now wraps everything. */
  masterKey: string;
  /** How many keys of requests and subjects were wrapped anew. */
  rewrapped: number;
}

const BATCH = 500;

const WRAPPED_KEYS = [
  { table: Prisma.raw('vault_scopes'), id: Prisma.raw('scope'), type: Prisma.raw('text'), context: keyContext },
  { table: Prisma.raw('subject_keys'), id: Prisma.raw('id'), type: Prisma.raw('uuid'), context: subjectKeyContext },
];

/** True from when a new master key is configured until a rotation has moved the ledger to it. */
export async function masterKeyIsChanging({ prisma, keyring }: Ledger): Promise<boolean> {
  return (await prisma.deploymentKey.count({ where: { masterKeyId: { not: keyring.masterKey.id } } })) > 0;
}

/**
 * Wraps the deployment's keys with the current master key, replaces the wrapping key, and wraps every request's and
 * subject's key with the new one. Work goes on meanwhile. If it is cut short, the next rotation finishes it.
 */
export async function rotateKeys(ledger: Ledger, by: string, checkpoint: () => void = () => {}): Promise<Rotation> {
  const { keyring } = ledger;
  await ledger.transaction((queries) => replaceWrappingKey(ledger, queries));
  await keyring.reload();

  let rewrapped = 0;
  for (const { id } of keyring.all('wrapping').filter(({ current }) => !current)) {
    for (let moved = BATCH; moved >= BATCH; rewrapped += moved) {
      checkpoint();
      moved = await ledger.transaction((queries) => rewrapBatch(ledger, queries, id));
    }
    rewrapped += await ledger.transaction((queries) => retire(ledger, queries, id));
  }
  await keyring.reload();

  const rotation = { masterKey: keyring.masterKey.id, rewrapped };
  await ledger.audit.append({ event: 'keys_rotated', actor: by, detail: rotation });
  return rotation;
}

async function replaceWrappingKey({ keyring }: Ledger, queries: Queries): Promise<void> {
  await lockKeys(queries);
  const keys = await keyring.reload(queries);
  // Calls to a key service come first, so that no row is locked while they run.
  const fresh = await keyring.generate('wrapping');
  const changes = await Promise.all(
    keys.map(async ({ id, purpose, current, secret }) => ({
      where: { id },
      data: { ...(await keyring.wrapWithMaster(secret)), current: current && purpose !== 'wrapping' },
    })),
  );
  for (const change of changes) await queries.deploymentKey.update(change);
  await queries.deploymentKey.create({ data: fresh });
}

/** Other processes wrap with the old key until it is gone. Locking its row stops them, so that it can be emptied. */
async function retire(ledger: Ledger, queries: Queries, oldKeyId: string): Promise<number> {
  await lockKeys(queries);
  await queries.$queryRaw`SELECT 1 FROM deployment_keys WHERE id = ${oldKeyId} FOR UPDATE`;
  let rewrapped = 0;
  for (let moved = BATCH; moved > 0; rewrapped += moved) moved = await rewrapBatch(ledger, queries, oldKeyId);
  await queries.deploymentKey.deleteMany({ where: { id: oldKeyId } });
  return rewrapped;
}

async function rewrapBatch({ keyring }: Ledger, queries: Queries, oldKeyId: string): Promise<number> {
  // Another rotation may have replaced the new key in its turn.
  await lockKeys(queries);
  await keyring.reload(queries);
  let moved = 0;
  for (const { table, id, type, context } of WRAPPED_KEYS) {
    // The row locks keep a key that is destroyed meanwhile from being written back.
    const rows = await queries.$queryRaw<(WrappedKey & { id: string })[]>`
      SELECT ${id}::text AS id, wrapped_key AS "wrappedKey", wrapping_key_id AS "wrappingKeyId"
      FROM ${table} WHERE wrapping_key_id = ${oldKeyId} LIMIT ${BATCH} FOR NO KEY UPDATE`;
    if (rows.length === 0) continue;
    const wrapped = await Promise.all(
      rows.map(async (row) => keyring.wrap(await keyring.unwrap(row, context(row.id)), context(row.id)).wrappedKey),
    );
    moved += await queries.$executeRaw`
      UPDATE ${table} AS stored SET wrapped_key = fresh.wrapped, wrapping_key_id = ${keyring.current('wrapping').id}
      FROM unnest(${rows.map((row) => row.id)}::text[], ${wrapped}::bytea[]) AS fresh (id, wrapped)
      WHERE stored.${id} = fresh.id::${type}`;
  }
  return moved;
}
