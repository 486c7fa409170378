import { resolve } from 'node:path';
import { auth, sqladmin } from '@googleapis/sqladmin';
import { replyOf } from '../objects/faults.js';
import type { CloudSqlConfig } from './kinds.js';
import type { Provider } from './provider.js';

export function cloudSqlInstances({ project, keyFile, endpoint }: CloudSqlConfig, directory: string): Provider {
  // Credentials never travel in the clear, so a plain http endpoint, such as a local proxy, gets none.
  const credentials = endpoint?.startsWith('http:')
    ? undefined
    : new auth.GoogleAuth({
        projectId: project,
        keyFile: keyFile && resolve(directory, keyFile),
        scopes: ['https://www.googleapis.com/auth/sqlservice.admin'],
      });
  const { instances } = sqladmin({ version: 'v1', auth: credentials, rootUrl: endpoint, timeout: 120_000 });
  return {
    noun: 'Cloud SQL instance',
    rights: 'cloudsql.instances.list and cloudsql.instances.delete',
    limits: "Exports, backup vaults and Google's own short-lived copies were not looked for.",
    async *list() {
      let pageToken: string | undefined;
      do {
        const { data } = await instances.list({ project, pageToken });
        // A region that did not answer is told as a warning, and its instances would seem to be gone.
        if (data.warnings?.some(({ code }) => code === 'REGION_UNREACHABLE')) {
          throw Object.assign(new Error('Partial listing'), { status: 503, code: 'REGION_UNREACHABLE' });
        }
        for (const { name, state, settings } of data.items ?? []) {
          if (!name) continue;
          yield {
            id: name,
            name,
            tags: settings?.userLabels ?? {},
            deleting: state === 'PENDING_DELETE',
            obstacle: settings?.deletionProtectionEnabled
              ? 'it has deletion protection. Switch that off, and retry.'
              : undefined,
            leavesBackup: Boolean(settings?.retainBackupsOnDelete || settings?.finalBackupConfig?.enabled),
          };
        }
        pageToken = data.nextPageToken ?? undefined;
      } while (pageToken);
    },
    async remove({ id }) {
      await instances.delete({ project, instance: id }).catch((error) => {
        // 409: another operation, perhaps this very deletion, is still running.
        if (![404, 409].includes(replyOf(error).status ?? 0)) throw error;
      });
    },
    restorable: async (gone) => gone.filter(({ leavesBackup }) => leavesBackup).map(() => ({})),
  };
}
