import {
  GetBucketVersioningCommand,
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
  ListObjectVersionsCommand,
  type ObjectVersion,
} from '@aws-sdk/client-s3';
import { replyOf } from '../faults.js';
import { assertAdvances, type Lister, type Page } from '../listing.js';
import type { ObjectKind, StoredObject } from '../object-store.js';
import { type Bucket, unsupported } from './bucket.js';

/** Listings are URL-encoded, because XML cannot carry every key. Not every server obliges, so the reply decides. */
function decoderOf({ EncodingType }: { EncodingType?: string }): (key?: string) => string {
  return (key = '') => (EncodingType === 'url' ? decodeURIComponent(key.replaceAll('+', ' ')) : key);
}

function objectOf(key: string, kind: ObjectKind, entry: Omit<ObjectVersion, 'StorageClass'>): StoredObject {
  return { key, kind, size: entry.Size ?? 0, modifiedAt: entry.LastModified ?? new Date(0), etag: entry.ETag };
}

/** Whether the bucket has ever kept versions. Where we may not ask, it may have. */
export async function isVersioned(bucket: Bucket): Promise<boolean> {
  try {
    const reply = await bucket.client.send(new GetBucketVersioningCommand({ Bucket: bucket.name })).catch(unsupported);
    return Boolean(reply?.Status);
  } catch (error) {
    return (
      replyOf(error).code === 'AccessDenied' || bucket.failed('describe the bucket', 's3:GetBucketVersioning')(error)
    );
  }
}

export function currentLister(bucket: Bucket): Lister {
  const page = async (Prefix: string, MaxKeys: number, ContinuationToken?: string): Promise<Page> => {
    const reply = await bucket.client
      .send(new ListObjectsV2Command({ Bucket: bucket.name, Prefix, MaxKeys, ContinuationToken, EncodingType: 'url' }))
      .catch(bucket.failed('list objects', 's3:ListBucket'));
    const decode = decoderOf(reply);
    const objects = (reply.Contents ?? []).map((entry) => objectOf(decode(entry.Key), 'current', entry));
    if (!reply.IsTruncated) return { objects };
    assertAdvances(bucket.store, [ContinuationToken], [reply.NextContinuationToken]);
    return { objects, next: () => page(Prefix, MaxKeys, reply.NextContinuationToken) };
  };
  return page;
}

export function versionLister(bucket: Bucket): Lister {
  const page = async (Prefix: string, MaxKeys: number, KeyMarker?: string, VersionIdMarker?: string): Promise<Page> => {
    const input = { Bucket: bucket.name, Prefix, MaxKeys, KeyMarker, VersionIdMarker };
    const reply = await bucket.client
      .send(new ListObjectVersionsCommand({ ...input, EncodingType: 'url' }))
      .catch(bucket.failed('list versions', 's3:ListBucketVersions'));
    const decode = decoderOf(reply);
    const versionOf = (entry: ObjectVersion, kind: ObjectKind): StoredObject => ({
      ...objectOf(decode(entry.Key), kind, entry),
      version: entry.VersionId || 'null',
    });
    const objects = [
      ...(reply.Versions ?? []).map((entry) => versionOf(entry, entry.IsLatest ? 'current' : 'old')),
      ...(reply.DeleteMarkers ?? []).map((entry) => versionOf(entry, 'marker')),
    ];
    if (!reply.IsTruncated) return { objects };
    const markers = [decode(reply.NextKeyMarker), reply.NextVersionIdMarker || undefined] as const;
    assertAdvances(bucket.store, [KeyMarker, VersionIdMarker], [...markers]);
    return { objects, next: () => page(Prefix, MaxKeys, ...markers) };
  };
  return page;
}

export function uploadLister(bucket: Bucket): Lister {
  const page = async (
    Prefix: string,
    MaxUploads: number,
    KeyMarker?: string,
    UploadIdMarker?: string,
  ): Promise<Page> => {
    const input = { Bucket: bucket.name, Prefix, MaxUploads, KeyMarker, UploadIdMarker };
    const reply = await bucket.client
      .send(new ListMultipartUploadsCommand({ ...input, EncodingType: 'url' }))
      .catch(unsupported)
      .catch(bucket.failed('list unfinished uploads', 's3:ListBucketMultipartUploads'));
    if (!reply) return { objects: [] };
    const decode = decoderOf(reply);
    const objects = (reply.Uploads ?? []).map(({ Key, UploadId, Initiated }) => ({
      ...objectOf(decode(Key), 'upload', { LastModified: Initiated }),
      version: UploadId,
    }));
    if (!reply.IsTruncated) return { objects };
    const markers = [decode(reply.NextKeyMarker) || objects.at(-1)?.key, reply.NextUploadIdMarker] as const;
    assertAdvances(bucket.store, [KeyMarker, UploadIdMarker], [...markers]);
    return { objects, next: () => page(Prefix, MaxUploads, ...markers) };
  };
  return page;
}
