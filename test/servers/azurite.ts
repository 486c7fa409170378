import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { BlobServiceClient } from '@azure/storage-blob';
import { cached } from './fetchers.js';
import {
  defineServer,
  freePort,
  isListening,
  LOOPBACK,
  launch,
  run,
  systemProgram,
  tempFolder,
  uniqueName,
} from './kit.js';

const PACKAGE = 'azurite@3.35.0';

const fetch = () =>
  cached(`npm-${PACKAGE}`, (draft) => {
    const args = ['install', '--prefix', draft, '--ignore-scripts', '--no-audit', '--no-fund', PACKAGE];
    return run(systemProgram('npm', 'npm'), args, { cwd: draft });
  });

export type AzureServer = ReturnType<typeof azureAt>;

function azureAt(connectionString: string) {
  const client = BlobServiceClient.fromConnectionString(connectionString);
  return {
    client,
    connectionString,
    async createContainer(): Promise<string> {
      return (await client.createContainer(uniqueName())).containerClient.containerName;
    },
  };
}

export function connectionStringFor(endpoint: string, key = randomBytes(32).toString('base64')): string {
  return `DefaultEndpointsProtocol=http;AccountName=test;AccountKey=${key};BlobEndpoint=${endpoint}/test;`;
}

/** Azure's own emulator of Blob Storage. */
export const azurite = defineServer<AzureServer>({
  name: 'Azurite',
  own: { variable: 'EFFACE_TEST_AZURE_CONNECTION_STRING', use: azureAt },
  fetch,
  async start() {
    const main = join(await fetch(), 'node_modules/azurite/dist/src/blob/main.js');
    const port = await freePort();
    const key = randomBytes(32).toString('base64');
    const args = [
      ...[main, '--blobHost', LOOPBACK, '--blobPort', String(port), '--inMemoryPersistence'],
      ...['--disableTelemetry', '--skipApiVersionCheck', '--silent'],
    ];
    await launch(process.execPath, args, {
      cwd: tempFolder('azurite'),
      env: { AZURITE_ACCOUNTS: `test:${key}` },
      ready: () => isListening(port),
    });
    return azureAt(connectionStringFor(`http://${LOOPBACK}:${port}`, key));
  },
});
