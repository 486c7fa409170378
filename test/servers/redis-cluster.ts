import { createClient } from 'redis';
import { eventually } from '../support/eventually.js';
import { defineServer, freePort, LOOPBACK } from './kit.js';
import { startOwnRedis } from './redis.js';

const RANGES = [
  [0, 5460],
  [5461, 10922],
  [10923, 16383],
];

/** Three primaries. `url` is of one of them. */
export const redisCluster = defineServer<{ url: string }>({
  name: 'Redis cluster',
  own: { variable: 'EFFACE_TEST_REDIS_CLUSTER_URL', use: (url) => ({ url }) },
  async start() {
    const nodes = await Promise.all(RANGES.map(startNode));
    for (const { client } of nodes) {
      for (const { port, bus } of nodes) await client.sendCommand(['CLUSTER', 'MEET', LOOPBACK, `${port}`, `${bus}`]);
    }
    for (const { client } of nodes) {
      await eventually(async () => (await client.clusterInfo()).includes('cluster_state:ok'));
      client.destroy();
    }
    return { url: nodes[0]!.url };
  },
});

async function startNode(range: number[], at: number) {
  const bus = await freePort();
  const server = await startOwnRedis({ flags: ['--cluster-enabled', 'yes', '--cluster-port', String(bus)] });
  const client = await createClient({ url: server.url }).connect();
  await client.sendCommand(['CLUSTER', 'SET-CONFIG-EPOCH', String(at + 1)]);
  await client.sendCommand(['CLUSTER', 'ADDSLOTSRANGE', ...range.map(String)]);
  return { ...server, bus, client };
}
