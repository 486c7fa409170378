import {
  DeleteSnapshotCommand,
  DeleteVolumeCommand,
  EC2Client,
  ListVolumesInRecycleBinCommand,
  paginateDescribeSnapshots,
  paginateDescribeVolumes,
  paginateListSnapshotsInRecycleBin,
} from '@aws-sdk/client-ec2';
import { clientSettings, ignoring, tagsOf } from './aws.js';
import type { AwsConfig } from './kinds.js';
import type { Provider, Trace } from './provider.js';

const NO_SUCH_ID = '0'.repeat(17);
const DRY_RUN_PASSED = /DryRunOperation|NotFound|Malformed/;
const isAmong = (gone: Trace[], id?: string): boolean => gone.some((trace) => trace.id === id);

/** A volume's or a snapshot's name is its `Name` tag. */
export function ebsVolumes(config: AwsConfig): Provider {
  const client = new EC2Client(clientSettings(config));
  return {
    noun: 'EBS volume',
    rights: 'ec2:DescribeVolumes, ec2:DeleteVolume and ec2:ListVolumesInRecycleBin',
    limits: 'Snapshots of the volumes are resources of their own, and were not looked for here.',
    async *list() {
      for await (const page of paginateDescribeVolumes({ client, pageSize: 500 }, {})) {
        for (const { VolumeId: id = '', State, Tags } of page.Volumes ?? []) {
          const tags = tagsOf(Tags);
          const obstacle = State === 'in-use' ? 'it is attached to an instance. Detach it, and retry.' : undefined;
          if (State !== 'deleted') yield { id, name: tags.Name, tags, deleting: State === 'deleting', obstacle };
        }
      }
    },
    async remove({ id }) {
      await client
        .send(new DeleteVolumeCommand({ VolumeId: id }))
        .catch(ignoring(/NotFound|IncorrectState|VolumeInUse/));
    },
    async tryRemove() {
      await client
        .send(new DeleteVolumeCommand({ VolumeId: `vol-${NO_SUCH_ID}`, DryRun: true }))
        .catch(ignoring(DRY_RUN_PASSED));
    },
    async restorable(gone) {
      const found: { until?: Date }[] = [];
      let NextToken: string | undefined;
      do {
        const page = await client.send(new ListVolumesInRecycleBinCommand({ NextToken }));
        for (const each of page.Volumes ?? [])
          if (isAmong(gone, each.VolumeId)) found.push({ until: each.RecycleBinExitTime });
        NextToken = page.NextToken;
      } while (NextToken);
      return found;
    },
    close: () => client.destroy(),
  };
}

export function ebsSnapshots(config: AwsConfig): Provider {
  const client = new EC2Client(clientSettings(config));
  return {
    noun: 'EBS snapshot',
    rights: 'ec2:DescribeSnapshots, ec2:DeleteSnapshot and ec2:ListSnapshotsInRecycleBin',
    limits: 'Copies in other regions or accounts were not looked for.',
    async *list() {
      for await (const page of paginateDescribeSnapshots({ client, pageSize: 1000 }, { OwnerIds: ['self'] })) {
        for (const { SnapshotId: id = '', Tags } of page.Snapshots ?? []) {
          const tags = tagsOf(Tags);
          yield { id, name: tags.Name, tags, deleting: false };
        }
      }
    },
    async remove({ id }) {
      await client.send(new DeleteSnapshotCommand({ SnapshotId: id })).catch(ignoring(/NotFound/));
    },
    async tryRemove() {
      await client
        .send(new DeleteSnapshotCommand({ SnapshotId: `snap-${NO_SUCH_ID}`, DryRun: true }))
        .catch(ignoring(DRY_RUN_PASSED));
    },
    async restorable(gone) {
      const found: { until?: Date }[] = [];
      for await (const page of paginateListSnapshotsInRecycleBin({ client }, {})) {
        for (const each of page.Snapshots ?? [])
          if (isAmong(gone, each.SnapshotId)) found.push({ until: each.RecycleBinExitTime });
      }
      return found;
    },
    close: () => client.destroy(),
  };
}
