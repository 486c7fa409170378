import { randomUUID } from 'node:crypto';
import type { Readable } from 'node:stream';
import { GetObjectCommand } from '@aws-sdk/client-s3';
import type { Problem } from '../../../problem.js';
import { problemsFrom } from '../faults.js';
import type { ObjectsContext, S3Location } from '../kinds.js';
import { findKeys, type Lister, listPrefixes } from '../listing.js';
import type { Lock, Locked, ObjectStore, StoredObject, WriteOptions } from '../object-store.js';
import { type Bytes, guarded, interleave } from '../streams.js';
import { Bucket, gone } from './bucket.js';
import { currentLister, isVersioned, uploadLister, versionLister } from './listers.js';
import { lockOn, removeObjects } from './removal.js';
import { S3Tagging } from './tagging.js';
import { upload } from './upload.js';

/** Amazon S3, or a server that speaks its protocol. */
export class S3Store implements ObjectStore {
  readonly name: string;
  readonly batchSize = 1000;
  readonly overwrites = false;
  readonly tagging: S3Tagging;
  private readonly bucket: Bucket;

  constructor(
    location: S3Location,
    private readonly context: ObjectsContext,
  ) {
    this.name = context.name;
    this.bucket = new Bucket(location, context.name);
    this.tagging = new S3Tagging(this.bucket);
  }

  list(prefixes: string[]): AsyncIterable<StoredObject[]> {
    return this.everyKind((lister) => listPrefixes(lister, prefixes));
  }

  find(keys: string[]): AsyncIterable<StoredObject[]> {
    return this.everyKind((lister) => findKeys(lister, keys));
  }

  async read(object: string | StoredObject): Promise<AsyncIterable<Uint8Array> | undefined> {
    const [Key, VersionId] = typeof object === 'string' ? [object] : [object.key, object.version];
    const failed = this.bucket.failed('read an object', 's3:GetObject and s3:GetObjectVersion');
    const reply = await this.bucket.client
      .send(new GetObjectCommand({ Bucket: this.bucket.name, Key, VersionId }))
      .catch(gone)
      .catch(failed);
    return reply && guarded(reply.Body as Readable, failed);
  }

  write(key: string, body: Bytes, options: WriteOptions = {}): Promise<void> {
    return upload(this.bucket, key, body, options);
  }

  remove(objects: StoredObject[]): Promise<Locked[]> {
    return removeObjects(this.bucket, objects);
  }

  lockOn(object: StoredObject): Promise<Lock | undefined> {
    return lockOn(this.bucket, object);
  }

  check(): Promise<Problem[]> {
    const { checkUnder = '', tag } = this.context;
    const key = `${checkUnder}efface-check-${randomUUID()}`;
    let versioned = false;
    // Naming a version keeps the trial from leaving a delete marker.
    const absent = (): StoredObject => ({
      ...{ key, kind: 'current', size: 0, modifiedAt: new Date(0) },
      version: versioned ? 'null' : undefined,
    });
    return problemsFrom(
      async () => {
        versioned = await isVersioned(this.bucket);
        await (versioned ? versionLister : currentLister)(this.bucket)(key, 1);
      },
      () => uploadLister(this.bucket)(key, 1),
      () => (tag ? this.tagging.checkRule(tag, versioned) : this.remove([absent()])),
    );
  }

  async close(): Promise<void> {
    this.bucket.client.destroy();
  }

  /** Versioning is asked about each time: were it switched on unnoticed, a delete would only hide the object. */
  private async *everyKind(search: (lister: Lister) => AsyncIterable<StoredObject[]>): AsyncGenerator<StoredObject[]> {
    const { bucket } = this;
    async function* finished(): AsyncGenerator<StoredObject[]> {
      yield* search(((await isVersioned(bucket)) ? versionLister : currentLister)(bucket));
    }
    yield* interleave([finished(), search(uploadLister(bucket))], 2);
  }
}
