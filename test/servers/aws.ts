import { CreateBucketCommand, PutBucketVersioningCommand, S3Client } from '@aws-sdk/client-s3';
import { uniqueName } from './kit.js';

export type AwsServer = ReturnType<typeof awsAt>;

/** Also sets dummy credentials for this process and its children, so that no SDK looks for real ones. */
export function awsAt(endpoint: string) {
  const region = 'us-east-1';
  const credentials = {
    accessKeyId: process.env.EFFACE_TEST_AWS_ACCESS_KEY_ID ?? 'test',
    secretAccessKey: process.env.EFFACE_TEST_AWS_SECRET_ACCESS_KEY ?? 'test',
  };
  const env = {
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_REGION: region,
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  };
  Object.assign(process.env, env);
  delete process.env.AWS_PROFILE;
  delete process.env.AWS_SESSION_TOKEN;
  const client = new S3Client({ endpoint, region, credentials, forcePathStyle: true });
  return {
    endpoint,
    region,
    credentials,
    env,
    client,
    async createBucket({ versioned = false, objectLock = false } = {}): Promise<string> {
      const Bucket = uniqueName();
      await client.send(new CreateBucketCommand({ Bucket, ObjectLockEnabledForBucket: objectLock || undefined }));
      if (versioned) {
        await client.send(new PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status: 'Enabled' } }));
      }
      return Bucket;
    },
  };
}
