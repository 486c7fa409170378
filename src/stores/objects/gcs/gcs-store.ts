import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type Bucket, type File, type FileMetadata, IdempotencyStrategy, Storage } from '@google-cloud/storage';
import type { Problem } from '../../../problem.js';
import { failureIn, noLifecycleRule, objectChanged, problemsFrom, replyOf } from '../faults.js';
import type { GcsLocation, ObjectsContext } from '../kinds.js';
import { findKeys, type Lister, listPrefixes } from '../listing.js';
import type { Lock, Locked, ObjectStore, StoredObject, Tagging, WriteOptions } from '../object-store.js';
import { type Bytes, forEachAtOnce, guarded } from '../streams.js';
import { generationLister } from './listing.js';

const DELETES_AT_ONCE = 8;
const CHUNK_BYTES = 8 * 2 ** 20;

/** Google Cloud Storage. */
export class GcsStore implements ObjectStore {
  readonly name: string;
  readonly batchSize = 200;
  readonly overwrites = false;
  private readonly bucket: Bucket;
  private readonly failed: ReturnType<typeof failureIn>;

  /** Lifecycle rules cannot see metadata, so the custom time is what they act on. The tag says who set it. */
  readonly tagging: Tagging = {
    add: async (object, tag) => {
      const present = await this.metadataOf(object);
      if (!present || (present.customTime && present.metadata?.[tag.key] === tag.value)) return;
      const customTime = present.customTime ?? new Date().toISOString();
      await this.file(object)
        .setMetadata({ customTime, metadata: { ...present.metadata, [tag.key]: tag.value } })
        .catch(gone)
        .catch(this.failed('tag an object', 'storage.objects.update'));
    },
    has: async (object, tag) => {
      const present = await this.metadataOf(object);
      return Boolean(present?.customTime) && present?.metadata?.[tag.key] === tag.value;
    },
  };

  constructor(
    location: GcsLocation,
    private readonly context: ObjectsContext,
  ) {
    const { endpoint, project, keyFile, anonymous = endpoint?.startsWith('http:') } = location;
    this.name = context.name;
    this.failed = failureIn(context.name);
    this.bucket = new Storage({
      apiEndpoint: endpoint,
      // Nothing that we ask needs a project, but without one the library goes looking for it.
      projectId: project ?? 'unused',
      keyFilename: keyFile && resolve(context.directory, keyFile),
      // Left alone, the library sends no credentials to any custom endpoint, private ones included.
      useAuthWithCustomEndpoint: !anonymous,
      // Every delete names its generation, so repeating one is safe.
      retryOptions: { idempotencyStrategy: IdempotencyStrategy.RetryAlways, maxRetries: 2, maxRetryDelay: 2 },
    }).bucket(location.bucket);
  }

  async *list(prefixes: string[]): AsyncGenerator<StoredObject[]> {
    for (const softDeleted of [false, true]) yield* listPrefixes(this.lister(softDeleted), prefixes);
  }

  async *find(keys: string[]): AsyncGenerator<StoredObject[]> {
    for (const softDeleted of [false, true]) yield* findKeys(this.lister(softDeleted), keys);
  }

  async read(object: string | StoredObject): Promise<AsyncIterable<Uint8Array> | undefined> {
    const target = typeof object === 'string' ? { key: object } : object;
    const present = await this.metadataOf(target);
    if (!present) return undefined;
    const file = this.file({ key: target.key, version: String(present.generation) });
    return guarded(file.createReadStream({ decompress: false }), this.failed('read an object', 'storage.objects.get'));
  }

  async write(
    key: string,
    body: Bytes,
    { replacing, like = replacing, contentType }: WriteOptions = {},
  ): Promise<void> {
    const old = like && (await this.metadataOf({ key: like.key }));
    if (replacing && String(old?.generation) !== replacing.version) throw objectChanged(this.name);
    const { contentEncoding, contentDisposition, cacheControl, metadata, storageClass, kmsKeyName } = old ?? {};
    const file = this.bucket.file(key, { kmsKeyName: kmsKeyName?.replace(/\/cryptoKeyVersions\/.*/, '') });
    const upload = file.createWriteStream({
      chunkSize: CHUNK_BYTES,
      contentType: contentType ?? old?.contentType,
      metadata: { contentEncoding, contentDisposition, cacheControl, metadata, storageClass },
      preconditionOpts: replacing && { ifGenerationMatch: replacing.version },
    });
    let bodyError: unknown;
    const watched = guarded(body, (error) => {
      bodyError = error;
      throw error;
    });
    await pipeline(watched, upload).catch((error) => {
      if (bodyError) throw bodyError;
      if (replyOf(error).status === 412) throw objectChanged(this.name);
      this.failed('write an object', 'storage.objects.create and storage.objects.delete')(error);
    });
  }

  async remove(objects: StoredObject[]): Promise<Locked[]> {
    const locked: Locked[] = [];
    await forEachAtOnce(objects, DELETES_AT_ONCE, async (object) => {
      try {
        await this.file(object).delete().catch(gone);
      } catch (error) {
        // A hold and a missing right are both told as 403.
        const lock = replyOf(error).status === 403 ? await this.lockOn(object) : undefined;
        if (lock) locked.push({ ...lock, object });
        else this.failed('delete an object', 'storage.objects.delete')(error);
      }
    });
    return locked;
  }

  async lockOn(object: StoredObject): Promise<Lock | undefined> {
    const present = await this.metadataOf(object);
    if (present?.temporaryHold || present?.eventBasedHold) return { basis: 'Cloud Storage object hold' };
    const ends = [present?.retentionExpirationTime, present?.retention?.retainUntilTime];
    const end = Math.max(...ends.map((time) => (time ? Date.parse(time) : 0)));
    return end > Date.now() ? { basis: 'Cloud Storage retention', until: new Date(end) } : undefined;
  }

  check(): Promise<Problem[]> {
    const { checkUnder = '', tag } = this.context;
    const key = `${checkUnder}efface-check-${randomUUID()}`;
    return problemsFrom(
      () => this.lister(false)(key, 1),
      () => (tag ? this.checkRule() : this.remove([{ key, kind: 'current', size: 0, modifiedAt: new Date(0) }])),
    );
  }

  async close(): Promise<void> {}

  private async checkRule(): Promise<void> {
    const [{ lifecycle }] = await this.bucket
      .getMetadata()
      .catch(this.failed('show its lifecycle rules', 'storage.buckets.get'));
    const rules = lifecycle?.rule ?? [];
    if (rules.some(({ action, condition }) => action.type === 'Delete' && condition.daysSinceCustomTime !== undefined))
      return;
    throw noLifecycleRule(this.name, 'a Delete rule with daysSinceCustomTime');
  }

  private file({ key, version }: Pick<StoredObject, 'key' | 'version'>): File {
    return this.bucket.file(key, { generation: version });
  }

  private async metadataOf(object: Pick<StoredObject, 'key' | 'version'>): Promise<FileMetadata | undefined> {
    const reply = this.file(object).getMetadata();
    return (await reply.catch(gone).catch(this.failed('describe an object', 'storage.objects.get')))?.[0];
  }

  private lister(softDeleted: boolean): Lister {
    return generationLister(this.bucket, this.name, softDeleted);
  }
}

function gone(error: unknown): undefined {
  if (replyOf(error).status === 404) return undefined;
  throw error;
}
