import { createHash } from 'node:crypto';
import { S3Client } from '@aws-sdk/client-s3';
import { failureIn, replyOf } from '../faults.js';
import type { S3Location } from '../kinds.js';

/** The connection to one bucket, which the parts of the S3 store share. */
export class Bucket {
  readonly client: S3Client;
  readonly name: string;
  readonly failed: ReturnType<typeof failureIn>;

  constructor(
    location: S3Location,
    readonly store: string,
  ) {
    const { endpoint, credentials } = location;
    this.name = location.bucket;
    this.failed = failureIn(store);
    this.client = new S3Client({
      endpoint,
      credentials: credentials && { ...credentials },
      region: location.region ?? process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION ?? 'us-east-1',
      followRegionRedirects: true,
      forcePathStyle: location.forcePathStyle ?? endpoint !== undefined,
      requestHandler: { connectionTimeout: 10_000, socketTimeout: 120_000 },
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
    });
    sendMd5(this.client);
  }
}

/** For a `catch`: the object is not there. A missing bucket is a fault. */
export function gone(error: unknown): undefined {
  const { status, code } = replyOf(error);
  if (status === 404 && code !== 'NoSuchBucket') return undefined;
  throw error;
}

/** For a `catch`: an S3-compatible server that lacks this feature altogether. */
export function unsupported(error: unknown): undefined {
  const { status, code } = replyOf(error);
  if (status === 501 || status === 405 || code === 'NotImplemented') return undefined;
  throw error;
}

/** Content-MD5 is the one checksum that every server takes, and many insist on it, but the SDK no longer sends it. */
function sendMd5(client: S3Client): void {
  client.middlewareStack.add(
    (next) => (args) => {
      const { headers, body } = args.request as { headers: Record<string, string>; body?: unknown };
      if (typeof body === 'string' || body instanceof Uint8Array) {
        headers['content-md5'] = createHash('md5').update(body).digest('base64');
      }
      return next(args);
    },
    { step: 'build', name: 'contentMd5' },
  );
}
