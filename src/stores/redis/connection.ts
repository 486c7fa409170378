import { createClient, createCluster, RESP_TYPES } from 'redis';
import { PassingError } from '../../errors.js';
import { replyCode } from './errors.js';

export type Command = (string | Buffer)[];
export type Send = <Reply>(command: Command) => Promise<Reply>;

/** A single server and a cluster, behind one shape. Text in replies comes as buffers. */
export interface Connection {
  clustered: boolean;
  /** To whichever primary holds the key, which is the command's first argument. */
  send: Send;
  primaries(): Promise<Send[]>;
  /** False once it is broken, or the cluster's slots have moved. */
  isCurrent(): Promise<boolean>;
  destroy(): void;
}

const AS_BUFFERS = { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } };
// Retrying is the caller's business: a queue of commands waiting for a server would hide that it is down.
const SOCKET = { reconnectStrategy: false, connectTimeout: 10_000 } as const;

type SlotRange = [from: number, to: number, primary: [host: Buffer, port: number, id: Buffer]];

export async function connect(url: string): Promise<Connection> {
  const seed = createClient({ url, socket: { ...SOCKET }, disableOfflineQueue: true });
  // Each command that an error cuts short rejects with it.
  seed.on('error', () => {});
  await seed.connect();
  const send: Send = (command) => seed.sendCommand(command, AS_BUFFERS);
  const single: Connection = {
    clustered: false,
    send,
    primaries: async () => [send],
    isCurrent: async () => seed.isReady,
    destroy: () => (seed.isOpen ? seed.destroy() : undefined),
  };
  try {
    return (await isCluster(send)) ? await connectCluster(url, single) : single;
  } catch (error) {
    single.destroy();
    throw error;
  }
}

async function isCluster(send: Send): Promise<boolean> {
  try {
    // HELLO needs no rights, so a restricted user cannot mistake one node for the whole.
    const facts = (await send<unknown[]>(['HELLO', '2'])).map(String);
    return facts[facts.indexOf('mode') + 1] === 'cluster';
  } catch (error) {
    if (replyCode(error) !== 'ERR') throw error;
    return String(await send(['INFO', 'cluster'])).includes('cluster_enabled:1');
  }
}

async function connectCluster(url: string, seed: Connection): Promise<Connection> {
  const layout = async (): Promise<string> => {
    const ranges = await seed.send<SlotRange[]>(['CLUSTER', 'SLOTS']);
    return String(ranges.map(([from, to, [, , id]]) => `${from}-${to}@${id}`).sort());
  };
  const first = await layout();
  const { protocol, username, password } = new URL(url);
  const cluster = createCluster({
    rootNodes: [{ url }],
    defaults: {
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
      socket: protocol === 'rediss:' ? { ...SOCKET, tls: true } : { ...SOCKET },
    },
    minimizeConnections: true,
  });
  cluster.on('error', () => {});
  await cluster.connect();
  return {
    clustered: true,
    send: (command) => cluster.sendCommand(command[1], false, command, AS_BUFFERS),
    primaries: () =>
      Promise.all(
        cluster.masters.map(async (node): Promise<Send> => {
          const client = await cluster.nodeClient(node);
          return (command) => client.sendCommand(command, AS_BUFFERS);
        }),
      ),
    isCurrent: async () =>
      (await seed.isCurrent()) &&
      cluster.masters.every(({ client }) => client?.isOpen !== false) &&
      (await layout()) === first,
    destroy() {
      seed.destroy();
      try {
        cluster.destroy();
      } catch {
        // It throws for a node whose socket has closed already.
      }
    },
  };
}

/** A key that moves between two primaries during a scan can be missed by both. */
export async function refuseWhileResharding(store: string, connection: Connection): Promise<void> {
  if (!connection.clustered) return;
  const views = await Promise.all((await connection.primaries()).map((send) => send<Buffer>(['CLUSTER', 'NODES'])));
  if ((await connection.isCurrent()) && !views.some((view) => /\[\d+-[<>]-/.test(String(view)))) return;
  const message = `The cluster ${store} is moving slots, so a scan could miss keys. The erasure goes on when it is done.`;
  throw new PassingError({ code: 'resharding', store, message });
}
