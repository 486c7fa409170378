import { Storage } from '@google-cloud/storage';
import { goInstall } from './fetchers.js';
import { answersHttp, defineServer, freePort, LOOPBACK, launch, uniqueName } from './kit.js';

const fetch = () => goInstall('github.com/fsouza/fake-gcs-server@v1.56.1');

export type GcsServer = ReturnType<typeof gcsAt>;

/** Also keeps Google's libraries, here and in children, from looking for a metadata server. */
export function gcsAt(endpoint: string) {
  process.env.METADATA_SERVER_DETECTION = 'none';
  const client = new Storage({ apiEndpoint: endpoint, projectId: 'test' });
  return {
    client,
    /** What a map needs, beside `type` and `bucket`. */
    settings: { endpoint, project: 'test', anonymous: true },
    async createBucket({ versioned = false } = {}): Promise<string> {
      const [bucket] = await client.createBucket(uniqueName(), { versioning: { enabled: versioned } });
      return bucket.name;
    },
  };
}

/** fake-gcs-server. */
export const gcs = defineServer<GcsServer>({
  name: 'Cloud Storage server',
  own: { variable: 'EFFACE_TEST_GCS_ENDPOINT', use: gcsAt },
  fetch,
  async start() {
    const program = await fetch();
    const port = await freePort();
    const endpoint = `http://${LOOPBACK}:${port}`;
    const args = [
      ...['-scheme', 'http', '-host', LOOPBACK, '-port', String(port), '-backend', 'memory', '-log-level', 'error'],
      ...['-public-host', `${LOOPBACK}:${port}`, '-external-url', endpoint],
    ];
    await launch(program, args, { ready: () => answersHttp(`${endpoint}/storage/v1/b`) });
    return gcsAt(endpoint);
  },
});
