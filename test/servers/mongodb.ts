import { condaProgram } from './fetchers.js';
import { defineServer, freePort, isListening, LOOPBACK, launch, tempFolder } from './kit.js';

const fetch = () => condaProgram('mongodb=8.0.23', 'mongod');

/** Shared by the run, so take a database from `uniqueName()`. */
export const mongodb = defineServer<{ url: string }>({
  name: 'MongoDB',
  own: { variable: 'EFFACE_TEST_MONGODB_URL', use: (url) => ({ url }) },
  fetch,
  start: () => startOwnMongodb(),
});

/** A server for one test to stop, secure or replicate. */
export async function startOwnMongodb(flags: string[] = []) {
  const program = await fetch();
  const port = await freePort();
  const args = [
    ...['--port', String(port), '--bind_ip', LOOPBACK, '--nounixsocket', '--dbpath', tempFolder('mongodb')],
    ...['--wiredTigerCacheSizeGB', '0.25', '--setParameter', 'diagnosticDataCollectionEnabled=false', ...flags],
  ];
  const server = await launch(program, args, { ready: () => isListening(port) });
  return { ...server, port, url: `mongodb://${LOOPBACK}:${port}` };
}
