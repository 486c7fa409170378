import {
  GetBucketLifecycleConfigurationCommand,
  GetObjectTaggingCommand,
  PutObjectTaggingCommand,
  type Tag as S3Tag,
} from '@aws-sdk/client-s3';
import { noLifecycleRule } from '../faults.js';
import type { StoredObject, Tag, Tagging } from '../object-store.js';
import { type Bucket, gone } from './bucket.js';

const is = (tag: Tag) => (other: S3Tag) => other.Key === tag.key && other.Value === tag.value;

export class S3Tagging implements Tagging {
  constructor(private readonly bucket: Bucket) {}

  async add(object: StoredObject, tag: Tag): Promise<void> {
    const present = await this.tagsOf(object);
    if (!present || present.some(is(tag))) return;
    const TagSet = [...present.filter(({ Key }) => Key !== tag.key), { Key: tag.key, Value: tag.value }];
    await this.bucket.client
      .send(new PutObjectTaggingCommand({ ...this.target(object), Tagging: { TagSet } }))
      .catch(gone)
      .catch(this.bucket.failed('tag an object', 's3:PutObjectTagging and s3:PutObjectVersionTagging'));
  }

  async has(object: StoredObject, tag: Tag): Promise<boolean> {
    return (await this.tagsOf(object))?.some(is(tag)) ?? false;
  }

  /** Throws unless the bucket's rules expire what has this tag, old versions included. */
  async checkRule(tag: Tag, versioned: boolean): Promise<void> {
    const reply = await this.bucket.client
      .send(new GetBucketLifecycleConfigurationCommand({ Bucket: this.bucket.name }))
      .catch(gone)
      .catch(this.bucket.failed('show its lifecycle rules', 's3:GetLifecycleConfiguration'));
    const rules = (reply?.Rules ?? []).filter(({ Status, Filter }) => {
      const tags = Filter?.And?.Tags ?? (Filter?.Tag ? [Filter.Tag] : []);
      return Status === 'Enabled' && tags.length === 1 && tags.every(is(tag));
    });
    const expires = rules.some(({ Expiration }) => Expiration?.Days || Expiration?.Date);
    if (expires && (!versioned || rules.some((rule) => rule.NoncurrentVersionExpiration))) return;
    const actions = versioned ? 'Expiration and NoncurrentVersionExpiration' : 'Expiration';
    throw noLifecycleRule(this.bucket.store, `a rule with ${actions} for the tag ${tag.key}=${tag.value}`);
  }

  private async tagsOf(object: StoredObject): Promise<S3Tag[] | undefined> {
    const reply = await this.bucket.client
      .send(new GetObjectTaggingCommand(this.target(object)))
      .catch(gone)
      .catch(this.bucket.failed("read an object's tags", 's3:GetObjectTagging and s3:GetObjectVersionTagging'));
    return reply && (reply.TagSet ?? []);
  }

  private target({ key, version }: StoredObject): { Bucket: string; Key: string; VersionId?: string } {
    return { Bucket: this.bucket.name, Key: key, VersionId: version };
  }
}
