import type { Command, Send } from './connection.js';

/** How to work with the members of one of Redis's types. */
export interface Collection {
  ask: string;
  holds(reply: unknown): boolean;
  remove(key: Buffer, member: Buffer): Command;
  /** The new member is added before the old one goes, so that no crash loses it. */
  rename(send: Send, key: Buffer, old: Buffer, member: Buffer): Promise<void>;
}

export const isOne = (reply: unknown): boolean => reply === 1;
const isGiven = (reply: unknown): boolean => reply !== null;

/** Members that carry a value. One whose new name is taken, with another value, stays. */
function valued(
  commands: { ask: string; read: string; remove: string },
  holds: Collection['holds'],
  add: (key: Buffer, member: Buffer, value: Buffer) => Command,
): Collection {
  const { ask, read, remove } = commands;
  return {
    ask,
    holds,
    remove: (key, member) => [remove, key, member],
    async rename(send, key, old, member) {
      const value = await send<Buffer | null>([read, key, old]);
      if (value === null) return;
      await send(add(key, member, value));
      if ((await send<Buffer | null>([read, key, member]))?.equals(value)) await send([remove, key, old]);
    },
  };
}

export const COLLECTIONS: Record<string, Collection> = {
  set: {
    ask: 'SISMEMBER',
    holds: isOne,
    remove: (key, member) => ['SREM', key, member],
    async rename(send, key, old, member) {
      if (!isOne(await send(['SISMEMBER', key, old]))) return;
      await send(['SADD', key, member]);
      await send(['SREM', key, old]);
    },
  },
  zset: valued({ ask: 'ZSCORE', read: 'ZSCORE', remove: 'ZREM' }, isGiven, (key, member, score) => [
    'ZADD',
    key,
    'NX',
    score,
    member,
  ]),
  hash: valued({ ask: 'HEXISTS', read: 'HGET', remove: 'HDEL' }, isOne, (key, member, value) => [
    'HSETNX',
    key,
    member,
    value,
  ]),
  list: {
    ask: 'LPOS',
    holds: isGiven,
    remove: (key, member) => ['LREM', key, '0', member],
    async rename(send, key, old, member) {
      while ((await send<number>(['LINSERT', key, 'BEFORE', old, member])) > 0) await send(['LREM', key, '1', old]);
    },
  },
};
