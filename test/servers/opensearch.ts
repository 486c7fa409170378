import { cpSync, mkdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cached, mavenArtifact, unzip } from './fetchers.js';
import { defineServer, freePort, LOOPBACK, launch, run, systemProgram, tempFolder } from './kit.js';

const VERSION = '2.19.6';
const NOBODY = 65534;

const download = () =>
  cached(`opensearch-${VERSION}`, async (draft) => {
    const zip = await mavenArtifact(`org.opensearch.distribution.integ-test-zip:opensearch:${VERSION}:zip`);
    await unzip(await readFile(zip), draft, (path) => path.slice(path.indexOf('/') + 1));
  });

/** Shared by the run, so take index names from `uniqueName()`. */
export const opensearch = defineServer<{ url: string }>({
  name: 'OpenSearch',
  own: { variable: 'EFFACE_TEST_OPENSEARCH_URL', use: (url) => ({ url }) },
  fetch: download,
  async start() {
    const java = systemProgram('java', 'default-jre-headless');
    const home = tempFolder('opensearch');
    cpSync(await download(), home, { recursive: true });
    for (const folder of ['logs', 'plugins', 'modules', 'tmp']) mkdirSync(join(home, folder), { recursive: true });
    // It refuses to run as root.
    const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
    if (user) await run('chown', ['-R', `${NOBODY}:${NOBODY}`, home]);
    const url = `http://${LOOPBACK}:${await freePort()}`;
    const args = [
      // Its own script starts three more JVMs only to work out these flags.
      ...['-Xms256m', '-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-Dlog4j2.disable.jmx=true'],
      ...['-Djava.security.manager=allow', '-Djava.locale.providers=SPI,COMPAT', `-Djava.io.tmpdir=${home}/tmp`],
      ...[`-Dopensearch.path.home=${home}`, `-Dopensearch.path.conf=${home}/config`],
      ...['-Dopensearch.distribution.type=zip', '-cp', `${home}/lib/*`, 'org.opensearch.bootstrap.OpenSearch'],
      ...[`-Enetwork.host=${LOOPBACK}`, `-Ehttp.port=${new URL(url).port}`, `-Etransport.port=${await freePort()}`],
      ...['-Ediscovery.type=single-node', '-Ecluster.routing.allocation.disk.threshold_enabled=false'],
    ];
    const ready = async () => (await fetch(`${url}/_cluster/health?wait_for_status=yellow`)).ok;
    await launch(java, args, { ...user, cwd: home, ready, timeoutMs: 300_000 });
    return { url };
  },
});
