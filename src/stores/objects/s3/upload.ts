import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  type CreateMultipartUploadCommandInput,
  GetObjectTaggingCommand,
  HeadObjectCommand,
  PutObjectCommand,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import { objectChanged, replyOf } from '../faults.js';
import type { StoredObject, WriteOptions } from '../object-store.js';
import { type Bytes, partsOf } from '../streams.js';
import { type Bucket, gone, unsupported } from './bucket.js';

type Settings = Omit<CreateMultipartUploadCommandInput, 'Bucket' | 'Key' | 'ChecksumType'>;

export async function upload(bucket: Bucket, key: string, body: Bytes, options: WriteOptions): Promise<void> {
  const { client } = bucket;
  const { replacing, like = replacing, contentType } = options;
  const target = { Bucket: bucket.name, Key: key };
  const settings: Settings = like ? await settingsOf(bucket, like) : {};
  settings.ContentType = contentType ?? settings.ContentType;
  const failed = (error: unknown): never => {
    const { status, code } = replyOf(error);
    if (replacing && (status === 412 || code === 'NoSuchKey')) throw objectChanged(bucket.store);
    return bucket.failed('write an object', 's3:PutObject')(error);
  };
  const IfMatch = replacing?.etag;
  const Parts: CompletedPart[] = [];
  let UploadId: string | undefined;
  try {
    for await (const { bytes: Body, last } of partsOf(body)) {
      if (last && !UploadId) {
        await client.send(new PutObjectCommand({ ...target, ...settings, Body, IfMatch })).catch(failed);
        return;
      }
      UploadId ??= (await client.send(new CreateMultipartUploadCommand({ ...target, ...settings })).catch(failed))
        .UploadId;
      const PartNumber = Parts.length + 1;
      const { ETag } = await client
        .send(new UploadPartCommand({ ...target, UploadId, PartNumber, Body }))
        .catch(failed);
      Parts.push({ PartNumber, ETag });
    }
    await client
      .send(new CompleteMultipartUploadCommand({ ...target, UploadId, MultipartUpload: { Parts }, IfMatch }))
      .catch(failed);
  } catch (error) {
    // If this fails too, the upload stays listed under its key, and goes with the key's old versions.
    if (UploadId) await client.send(new AbortMultipartUploadCommand({ ...target, UploadId })).catch(() => {});
    throw error;
  }
}

async function settingsOf(bucket: Bucket, { key, etag }: StoredObject): Promise<Settings> {
  const target = { Bucket: bucket.name, Key: key };
  const head = await bucket.client
    .send(new HeadObjectCommand(target))
    .catch(gone)
    .catch(bucket.failed('read an object', 's3:GetObject'));
  // Some S3-compatible servers ignore If-Match on a write.
  if (!head || head.ETag !== etag) throw objectChanged(bucket.store);
  const tags = await bucket.client
    .send(new GetObjectTaggingCommand(target))
    .catch(unsupported)
    .catch(bucket.failed("read an object's tags", 's3:GetObjectTagging'));
  const pairs = (tags?.TagSet ?? []).map(({ Key = '', Value = '' }) => [Key, Value].map(encodeURIComponent).join('='));
  const { ContentType, ContentEncoding, ContentDisposition, CacheControl, Metadata, StorageClass } = head;
  const { ServerSideEncryption, SSEKMSKeyId, BucketKeyEnabled } = head;
  return {
    ...{ ContentType, ContentEncoding, ContentDisposition, CacheControl, Metadata, StorageClass },
    ...{ ServerSideEncryption, SSEKMSKeyId, BucketKeyEnabled },
    Tagging: pairs.join('&') || undefined,
  };
}
