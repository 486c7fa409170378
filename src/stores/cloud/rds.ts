import { randomUUID } from 'node:crypto';
import {
  DeleteDBClusterSnapshotCommand,
  DeleteDBSnapshotCommand,
  paginateDescribeDBClusterSnapshots,
  paginateDescribeDBSnapshots,
  RDSClient,
  type Tag,
} from '@aws-sdk/client-rds';
import { clientSettings, ignoring, tagsOf } from './aws.js';
import type { AwsConfig } from './kinds.js';
import type { Provider, Resource } from './provider.js';

const CLUSTER = 'cluster:';

function resourceOf(
  id: string,
  name: string,
  snapshot: { SnapshotType?: string; Status?: string; TagList?: Tag[] },
): Resource {
  const obstacle = 'it was made by automated backups or AWS Backup. Delete those backups, and retry.';
  return {
    id,
    name,
    tags: tagsOf(snapshot.TagList),
    deleting: snapshot.Status === 'deleting',
    obstacle: snapshot.SnapshotType === 'manual' ? undefined : obstacle,
  };
}

/** Of instances and of Aurora clusters. */
export function rdsSnapshots(config: AwsConfig): Provider {
  const client = new RDSClient(clientSettings(config));
  async function remove({ id }: Pick<Resource, 'id'>): Promise<void> {
    const sent: Promise<unknown> = id.startsWith(CLUSTER)
      ? client.send(new DeleteDBClusterSnapshotCommand({ DBClusterSnapshotIdentifier: id.slice(CLUSTER.length) }))
      : client.send(new DeleteDBSnapshotCommand({ DBSnapshotIdentifier: id }));
    // One that is still being made or copied is asked for again at the next look.
    await sent.catch(ignoring(/SnapshotNotFound|SnapshotState/));
  }
  return {
    noun: 'RDS snapshot',
    rights:
      'rds:DescribeDBSnapshots, rds:DescribeDBClusterSnapshots, rds:DeleteDBSnapshot and rds:DeleteDBClusterSnapshot',
    limits: 'Copies in other regions or accounts were not looked for.',
    async *list() {
      for await (const page of paginateDescribeDBSnapshots({ client }, {})) {
        for (const { DBSnapshotIdentifier: name = '', ...rest } of page.DBSnapshots ?? [])
          yield resourceOf(name, name, rest);
      }
      for await (const page of paginateDescribeDBClusterSnapshots({ client }, {})) {
        for (const { DBClusterSnapshotIdentifier: name = '', ...rest } of page.DBClusterSnapshots ?? []) {
          yield resourceOf(CLUSTER + name, name, rest);
        }
      }
    },
    remove,
    tryRemove: () => remove({ id: `efface-check-${randomUUID()}` }),
    close: () => client.destroy(),
  };
}
