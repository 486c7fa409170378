import { startTemporal } from '../../src/dev/temporal.js';
import { temporalBinary } from '../../src/dev/temporal-binary.js';
import { defineServer, stopAtEnd } from './kit.js';

export { temporalBinary };

/** The real server, in memory. It is shared by the run, so take a task queue from `uniqueName()`. */
export const temporal = defineServer<{ address: string; namespace: string }>({
  name: 'Temporal',
  own: { variable: 'EFFACE_TEST_TEMPORAL_ADDRESS', use: (address) => ({ address, namespace: 'default' }) },
  fetch: temporalBinary,
  start: async () => stopAtEnd(await startTemporal()),
});

/** The path of the `temporal` binary, for tests that run it or embedded mode. It starts no server. */
export const temporalProgram = defineServer<string>({ name: 'Temporal', start: temporalBinary });
