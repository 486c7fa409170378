import { findProgram } from '../../src/dev/child.js';
import { condaProgram } from './fetchers.js';
import { defineServer, freePort, LOOPBACK, launch, tempFolder } from './kit.js';

/** Shared by the run, so give your keys a prefix from `uniqueName()`. */
export const redis = defineServer<{ url: string }>({
  name: 'Redis',
  own: { variable: 'EFFACE_TEST_REDIS_URL', use: (url) => ({ url }) },
  fetch: redisProgram,
  start: () => startOwnRedis(),
});

/** A server for one test to stop, or to join to a cluster. */
export async function startOwnRedis({ port = 0, flags = [] as string[] } = {}) {
  port ||= await freePort();
  const args = ['--port', String(port), '--bind', LOOPBACK, '--save', '', '--dir', tempFolder('redis'), ...flags];
  const server = await launch(await redisProgram(), args, { ready: (output) => output.includes('Ready to accept') });
  return { ...server, port, url: `redis://${LOOPBACK}:${port}` };
}

async function redisProgram(): Promise<string> {
  const installed = findProgram('redis-server') ?? findProgram('valkey-server');
  return installed ?? condaProgram('valkey-server=9.1.0', 'valkey-server');
}
