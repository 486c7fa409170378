import { join } from 'node:path';
import { goBuild } from './fetchers.js';
import { defineServer, freePort, LOOPBACK, launch } from './kit.js';

export interface PubSubServer {
  address: string;
  /** Points Google's client at the fake, and keeps it from looking for credentials or a metadata server. */
  env: Record<string, string>;
}

const fetch = () => goBuild('pubsub-fake-2.9.0', join(import.meta.dirname, 'pubsub-fake'));

const at = (address: string): PubSubServer => ({
  address,
  env: { PUBSUB_EMULATOR_HOST: address, METADATA_SERVER_DETECTION: 'none', GOOGLE_CLOUD_PROJECT: 'efface-test' },
});

/** Google's in-memory fake of Pub/Sub, not the service. */
export const pubsub = defineServer<PubSubServer>({
  name: 'Pub/Sub',
  own: { variable: 'EFFACE_TEST_PUBSUB_ADDRESS', use: at },
  fetch,
  async start() {
    const program = await fetch();
    const address = `${LOOPBACK}:${await freePort()}`;
    await launch(program, [address], { ready: (output) => output.includes('listening on') });
    return at(address);
  },
});
