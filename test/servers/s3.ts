import { PutObjectCommand } from '@aws-sdk/client-s3';
import { isFree } from '../../src/dev/free-port.js';
import { eventually } from '../support/eventually.js';
import { type AwsServer, awsAt } from './aws.js';
import { condaProgram } from './fetchers.js';
import { answersHttp, defineServer, freePort, LOOPBACK, launch, tempFolder } from './kit.js';

const fetch = () => condaProgram('seaweedfs=4.18', 'weed');

/** SeaweedFS. */
export const s3 = defineServer<AwsServer>({
  name: 'S3 server',
  own: { variable: 'EFFACE_TEST_S3_ENDPOINT', use: awsAt },
  fetch,
  async start() {
    const program = await fetch();
    const [master, volume, filer, port] = await Promise.all([1, 2, 3, 4].map(portWithGrpc));
    const server = awsAt(`http://${LOOPBACK}:${port}`);
    const folder = tempFolder('s3');
    const args = [
      ...['server', `-dir=${folder}`, `-ip=${LOOPBACK}`, `-ip.bind=${LOOPBACK}`, '-master.telemetry=false'],
      ...[`-master.port=${master}`, `-volume.port=${volume}`, `-filer.port=${filer}`],
      ...['-s3', `-s3.port=${port}`, '-s3.port.iceberg=0'],
      // Every bucket takes volumes of its own.
      ...['-volume.max=5000', '-master.volumeSizeLimitMB=64', '-volume.minFreeSpace=0'],
    ];
    await launch(program, args, { cwd: folder, env: server.env, ready: () => answersHttp(server.endpoint) });
    // It answers before it has anywhere to write.
    await eventually(async () => {
      const Bucket = await server.createBucket();
      await server.client.send(new PutObjectCommand({ Bucket, Key: 'ready', Body: Buffer.alloc(4096) }));
    });
    return server;
  },
});

async function portWithGrpc(): Promise<number> {
  const port = await freePort();
  return (await isFree(port + 10_000)) ? port : portWithGrpc();
}
