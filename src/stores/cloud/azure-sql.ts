import { SqlManagementClient } from '@azure/arm-sql';
import { defaultCredential } from '../objects/azure/credential.js';
import { replyOf } from '../objects/faults.js';
import type { AzureSqlConfig } from './kinds.js';
import type { Provider } from './provider.js';

export function azureSqlDatabases({ subscription, resourceGroup, server, endpoint }: AzureSqlConfig): Provider {
  const isPlain = endpoint?.startsWith('http:');
  const client = new SqlManagementClient(defaultCredential(), subscription, {
    endpoint,
    allowInsecureConnection: isPlain,
  });
  // Credentials never travel in the clear, so a plain http endpoint, such as a local proxy, gets none.
  if (isPlain) client.pipeline.removePolicy({ name: 'bearerTokenAuthenticationPolicy' });
  return {
    noun: 'Azure SQL database',
    rights: 'the role SQL DB Contributor',
    limits: 'Long-term retention backups and replicas on other servers were not looked for.',
    async *list() {
      for await (const { name, tags = {} } of client.databases.listByServer(resourceGroup, server)) {
        if (name && name !== 'master') yield { id: name, name, tags, deleting: false };
      }
    },
    async remove({ id }) {
      await client.databases.beginDelete(resourceGroup, server, id).catch((error) => {
        const { status, code } = replyOf(error);
        // A conflict is another operation, perhaps this very deletion, unless it is a resource lock.
        if (status !== 404 && (status !== 409 || code === 'ScopeLocked')) throw error;
      });
    },
    async restorable(gone) {
      const names = new Set<string | undefined>();
      for await (const { databaseName } of client.restorableDroppedDatabases.listByServer(resourceGroup, server))
        names.add(databaseName);
      return gone.filter(({ id }) => names.has(id)).map(() => ({}));
    },
  };
}
