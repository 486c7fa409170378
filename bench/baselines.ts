import assert from 'node:assert/strict';
import { DeleteObjectsCommand, type S3Client } from '@aws-sdk/client-s3';
import { forEachAtOnce } from '../src/stores/objects/streams.js';
import { type Action, OWNED, type Shop, TEXT_COLUMNS } from './shop.js';

// What an engineer would write for this one schema. None of it reads back, saves its place or keeps transactions short.

export async function setBased(shop: Shop, user: number, action: Action = 'delete') {
  const client = await shop.pool.connect();
  const blanked = (table: string) =>
    TEXT_COLUMNS[table].map(
      (column) => `${column} = ${column === 'email' ? "md5(random()::text) || '@erased.invalid'" : 'null'}`,
    );
  await client.query('begin');
  for (const [table, condition] of OWNED) {
    await client.query(
      `${action === 'delete' ? `delete from ${table}` : `update ${table} set ${blanked(table)}`} where ${condition}`,
      [user],
    );
  }
  await client.query('commit');
  client.release();
}

export async function rowByRow(shop: Shop, user: number) {
  for (const [table, condition] of OWNED) {
    const { rows } = await shop.pool.query(`select id from ${table} where ${condition}`, [user]);
    for (const { id } of rows) await shop.pool.query(`delete from ${table} where id = $1`, [id]);
  }
}

export async function objectKeysOf(shop: Shop, user: number): Promise<string[]> {
  return (await shop.pool.query(`select object_key from images where ${OWNED[0][1]}`, [user])).rows.map(
    (row) => row.object_key,
  );
}

export async function setBasedWithObjects(shop: Shop, user: number, client: S3Client, Bucket: string) {
  const keys = await objectKeysOf(shop, user);
  const batches = Array.from({ length: Math.ceil(keys.length / 1000) }, (_, at) =>
    keys.slice(at * 1000, (at + 1) * 1000),
  );
  await forEachAtOnce(batches, 8, async (batch) => {
    const { Errors = [] } = await client.send(
      new DeleteObjectsCommand({ Bucket, Delete: { Objects: batch.map((Key) => ({ Key })), Quiet: true } }),
    );
    assert.deepEqual(Errors, []);
  });
  await setBased(shop, user);
}

/** Looks for one address in every text column, once. */
export async function plainScan(shop: Shop) {
  for (const [table, columns] of Object.entries(TEXT_COLUMNS)) {
    await shop.pool.query(
      `select count(*) from ${table} where ${columns.map((column) => `${column} ilike $1`).join(' or ')}`,
      ['%nobody@example.com%'],
    );
  }
}
