import { type AwsServer, awsAt } from './aws.js';
import { pipPackages } from './fetchers.js';
import { answersHttp, defineServer, freePort, LOOPBACK, launch, systemProgram } from './kit.js';

const fetch = () => pipPackages('moto[server]==5.2.7');

/** A stand-in for AWS: RDS, EBS, KMS, and a second S3. */
export const moto = defineServer<AwsServer>({
  name: 'moto',
  own: { variable: 'EFFACE_TEST_MOTO_ENDPOINT', use: awsAt },
  fetch,
  async start() {
    const PYTHONPATH = await fetch();
    const port = await freePort();
    const server = awsAt(`http://${LOOPBACK}:${port}`);
    await launch(systemProgram('python3', 'python3'), ['-m', 'moto.server', '-H', LOOPBACK, '-p', String(port)], {
      // Its thousand stock images each have a snapshot, which makes every listing slow.
      env: { ...server.env, PYTHONPATH, MOTO_EC2_LOAD_DEFAULT_AMIS: 'false' },
      ready: () => answersHttp(`${server.endpoint}/moto-api/`),
    });
    return server;
  },
});
