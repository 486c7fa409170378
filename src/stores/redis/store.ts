import { randomUUID } from 'node:crypto';
import { countOf } from '../../count-of.js';
import { BlockedError, PassingError, problemsOf } from '../../errors.js';
import { fillTemplate, parseTemplate } from '../../map/template.js';
import type { Problem } from '../../problem.js';
import { COLLECTIONS, type Collection, isOne } from './collections.js';
import { type Connection, connect, refuseWhileResharding, type Send } from './connection.js';
import { classify, replyCode } from './errors.js';
import { type Bytes, bufferOf, bytesOf, type Item, type KeyStore } from './key-store.js';
import type { RedisConfig } from './kinds.js';

const SCAN_COUNT = '2000';
const PATIENCE_MS = 60_000;
const REPLICA_WAIT_MS = '2000';

const escapeGlob = (bytes: Bytes): Bytes => bytes.replace(/[\\*?[\]]/g, '\\$&');

/** A cluster renames only within one slot. */
async function moveAcrossSlots(send: Send, key: Buffer, name: Buffer): Promise<void> {
  const [value, lifeMs] = await Promise.all([send<Buffer | null>(['DUMP', key]), send<number>(['PTTL', key])]);
  if (value === null || lifeMs === 0 || lifeMs < -1) return;
  await send(['RESTORE', name, String(Math.max(0, lifeMs)), value]);
  await send(['UNLINK', key]);
}

export class RedisStore implements KeyStore {
  private connection?: Promise<Connection>;

  constructor(
    readonly name: string,
    readonly config: RedisConfig,
  ) {}

  async *scan(prefix: Bytes): AsyncGenerator<Bytes[]> {
    const connection = await this.connected();
    const steady = (): Promise<void> => this.attempt(connection, () => refuseWhileResharding(this.name, connection));
    const glob = bufferOf(`${escapeGlob(prefix)}*`);
    await steady();
    for (const send of await this.attempt(connection, connection.primaries)) {
      let cursor = '0';
      do {
        const command = ['SCAN', cursor, 'MATCH', glob, 'COUNT', SCAN_COUNT];
        const [next, keys] = await this.attempt(connection, () => send<[Buffer, Buffer[]]>(command));
        cursor = String(next);
        yield keys.map((key) => key.toString('latin1'));
      } while (cursor !== '0');
    }
    await steady();
  }

  present(items: Item[]): Promise<Item[]> {
    return this.using(async ({ send }) => {
      const collections = await this.collectionsOf(send, items);
      const isThere = async ({ key, member }: Item): Promise<boolean> => {
        if (member === undefined) return isOne(await send(['EXISTS', bufferOf(key)]));
        const collection = collections.get(key);
        return collection?.holds(await send([collection.ask, bufferOf(key), bufferOf(member)])) ?? false;
      };
      const answers = await Promise.all(items.map(isThere));
      return items.filter((_, at) => answers[at]);
    });
  }

  remove(items: Item[]): Promise<void> {
    return this.using(async ({ send }) => {
      const collections = await this.collectionsOf(send, items);
      // One key a command, pipelined: a cluster refuses a command whose keys are in different slots.
      const commands = items.map(({ key, member }) =>
        member === undefined
          ? ['UNLINK', bufferOf(key)]
          : collections.get(key)?.remove(bufferOf(key), bufferOf(member)),
      );
      await Promise.all(commands.map((command) => command && send(command)));
    });
  }

  rename(item: Item, to: Bytes): Promise<void> {
    const [key, name] = [bufferOf(item.key), bufferOf(to)];
    return this.using(async ({ send, clustered }) => {
      if (item.member !== undefined) {
        const collection = (await this.collectionsOf(send, [item])).get(item.key);
        return collection?.rename(send, key, bufferOf(item.member), name);
      }
      try {
        await (clustered ? moveAcrossSlots(send, key, name) : send(['RENAMENX', key, name]));
      } catch (error) {
        // The key has expired since it was seen, or the new name is taken.
        if (!/^(ERR no such key|BUSYKEY)/.test(error instanceof Error ? error.message : '')) throw error;
      }
    });
  }

  settle(): Promise<string[]> {
    return this.using(async (connection) => {
      try {
        const counts = await Promise.all((await connection.primaries()).map((send) => this.awaitReplicas(send)));
        const replicas = counts.reduce((sum, count) => sum + count, 0);
        return replicas > 0 ? [`${countOf(replicas, 'connected replica')} had caught up.`] : [];
      } catch (error) {
        if (replyCode(error) !== 'NOPERM' && replyCode(error) !== 'ERR') throw error;
        return ['Replicas were not waited for: the server does not allow us INFO and WAIT.'];
      }
    });
  }

  async check(): Promise<Problem[]> {
    // Made-up values try the user's rights on the map's own key patterns, and name nothing that exists.
    const probe = (text: string): Bytes => {
      const template = parseTemplate(text);
      const values = template.references.map(() => `efface-check-${randomUUID()}`);
      return bytesOf(fillTemplate(template, values));
    };
    const { keys, members } = this.config;
    const items: Item[] = [
      ...keys.map((text) => ({ key: probe(text) })),
      ...members.map(({ key, value }) => ({ key: probe(key), member: probe(value) })),
    ];
    try {
      await this.present(items);
      await this.remove(items);
      if ([...keys, ...members.map(({ key }) => key)].some((text) => /[*?[]/.test(text))) {
        for await (const _ of this.scan(bytesOf(randomUUID()))) break;
      }
      return [];
    } catch (error) {
      return problemsOf(error);
    }
  }

  async close(): Promise<void> {
    const connection = await this.connection?.catch(() => undefined);
    this.connection = undefined;
    connection?.destroy();
  }

  private async awaitReplicas(send: Send): Promise<number> {
    const replicas = String(await send(['INFO', 'replication'])).match(/^slave\d+:/gm)?.length ?? 0;
    if (replicas === 0 || (await send<number>(['WAIT', String(replicas), REPLICA_WAIT_MS])) >= replicas)
      return replicas;
    const message = `A replica of ${this.name} is behind. The erasure goes on when it has caught up.`;
    throw new PassingError({ code: 'replica_behind', store: this.name, message });
  }

  private async collectionsOf(send: Send, items: Item[]): Promise<Map<Bytes, Collection | undefined>> {
    const byKey = new Map(items.filter(({ member }) => member !== undefined).map((item) => [item.key, item]));
    const collectionOf = async ({ key, guessed }: Item): Promise<[Bytes, Collection | undefined]> => {
      const type = String(await send(['TYPE', bufferOf(key)]));
      if (COLLECTIONS[type] || type === 'none' || (guessed && type === 'string')) return [key, COLLECTIONS[type]];
      const message = `A key under members of ${this.name} holds a ${type}, not a set, sorted set, hash or list. Correct the map.`;
      throw new BlockedError({ code: 'wrong_type', store: this.name, message });
    };
    return new Map(await Promise.all([...byKey.values()].map(collectionOf)));
  }

  private async using<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const connection = await this.connected();
    return this.attempt(connection, () => work(connection));
  }

  private async connected(): Promise<Connection> {
    const held = this.connection;
    const connection = await held?.catch(() => undefined);
    if (connection && (await this.attempt(connection, connection.isCurrent).catch(() => false))) return connection;
    connection?.destroy();
    // Another caller may have replaced it meanwhile.
    if (this.connection === held || !this.connection) this.connection = connect(this.config.url);
    const opening = this.connection;
    return this.attempt(undefined, () => opening);
  }

  private async attempt<Result>(connection: Connection | undefined, work: () => Promise<Result>): Promise<Result> {
    const silence = Object.assign(new Error('No answer'), { code: 'ETIMEDOUT' });
    let timer: NodeJS.Timeout | undefined;
    const patience = new Promise<never>((_, reject) => {
      timer = setTimeout(reject, PATIENCE_MS, silence);
    });
    try {
      return await Promise.race([work(), patience]);
    } catch (error) {
      // After a failover the same address may lead to another server.
      if (error === silence || replyCode(error) === 'READONLY') {
        connection?.destroy();
        this.connection = undefined;
      }
      throw classify(this.name, error);
    } finally {
      clearTimeout(timer);
    }
  }
}
