import { randomUUID } from 'node:crypto';
import type { Readable } from 'node:stream';
import type { BlobClient, ContainerClient } from '@azure/storage-blob';
import { PassingError } from '../../../errors.js';
import type { Problem } from '../../../problem.js';
import { failureIn, objectChanged, problemsFrom, replyOf } from '../faults.js';
import type { AzureLocation, ObjectsContext } from '../kinds.js';
import { findKeys, listPrefixes } from '../listing.js';
import type { Lock, Locked, ObjectStore, StoredObject, Tagging, WriteOptions } from '../object-store.js';
import { type Bytes, forEachAtOnce, guarded, partsOf } from '../streams.js';
import { blobLister, connect, ROLE } from './container.js';

const DELETES_AT_ONCE = 8;
const TAG_ROLE = 'the role Storage Blob Data Owner';

export function open(location: AzureLocation, context: ObjectsContext): ObjectStore {
  return new AzureStore(connect(location, context.name), context);
}

/** Azure Blob Storage. */
class AzureStore implements ObjectStore {
  readonly name: string;
  readonly batchSize = 200;
  readonly overwrites = false;
  private readonly failed: ReturnType<typeof failureIn>;

  readonly tagging: Tagging = {
    add: async (object, { key, value }) => {
      const tags = await this.tagsOf(object);
      if (!tags || tags[key] === value) return;
      const written = this.taggable(object).setTags({ ...tags, [key]: value });
      await written.catch(gone).catch(this.failed('tag a blob', TAG_ROLE));
    },
    has: async (object, { key, value }) => (await this.tagsOf(object))?.[key] === value,
  };

  constructor(
    private readonly container: ContainerClient,
    private readonly context: ObjectsContext,
  ) {
    this.name = context.name;
    this.failed = failureIn(context.name);
  }

  list(prefixes: string[]): AsyncIterable<StoredObject[]> {
    return listPrefixes(blobLister(this.container, this.name), prefixes);
  }

  find(keys: string[]): AsyncIterable<StoredObject[]> {
    return findKeys(blobLister(this.container, this.name), keys);
  }

  async read(object: string | StoredObject): Promise<AsyncIterable<Uint8Array> | undefined> {
    const blob = typeof object === 'string' ? this.container.getBlobClient(object) : this.blob(object);
    const failed = this.failed('read a blob', ROLE);
    const reply = await blob.download().catch(gone).catch(failed);
    return reply && guarded(reply.readableStreamBody as Readable, failed);
  }

  async write(
    key: string,
    body: Bytes,
    { replacing, like = replacing, contentType }: WriteOptions = {},
  ): Promise<void> {
    const blob = this.container.getBlockBlobClient(key);
    const failed = (error: unknown): never => {
      const { code } = replyOf(error);
      if (replacing && (code === 'ConditionNotMet' || code === 'BlobNotFound')) throw objectChanged(this.name);
      return this.failed('write a blob', ROLE)(error);
    };
    const old = like && (await this.container.getBlobClient(like.key).getProperties().catch(gone).catch(failed));
    if (replacing && old?.etag?.replaceAll('"', '') !== replacing.etag?.replaceAll('"', ''))
      throw objectChanged(this.name);
    const encryptionScope = old?.encryptionScope;
    const settings = {
      conditions: { ifMatch: replacing && old?.etag },
      metadata: old?.metadata,
      tags: like && old?.tagCount ? await this.tagsOf(like) : undefined,
      encryptionScope,
      tier: old?.accessTierInferred ? undefined : old?.accessTier,
      blobHTTPHeaders: {
        blobContentType: contentType ?? old?.contentType,
        blobContentEncoding: old?.contentEncoding,
        blobContentDisposition: old?.contentDisposition,
        blobCacheControl: old?.cacheControl,
      },
    };
    const blocks: string[] = [];
    for await (const { bytes, last } of partsOf(body)) {
      if (last && blocks.length === 0) {
        await blob.upload(bytes, bytes.length, settings).catch(failed);
        return;
      }
      const id = Buffer.from(randomUUID()).toString('base64');
      await blob.stageBlock(id, bytes, bytes.length, { encryptionScope }).catch(failed);
      blocks.push(id);
    }
    await blob.commitBlockList(blocks, settings).catch(failed);
  }

  async remove(objects: StoredObject[]): Promise<Locked[]> {
    const locked: Locked[] = [];
    await forEachAtOnce(objects, DELETES_AT_ONCE, async (object) => {
      try {
        const isBase = object.kind === 'current' || object.kind === 'upload';
        if (isBase) await this.container.getBlobClient(object.key).delete({ deleteSnapshots: 'include' }).catch(gone);
        // With versioning, that only turned the blob into an old version.
        if (object.version) await this.blob(object).delete().catch(gone);
      } catch (error) {
        const { code } = replyOf(error);
        if (code.startsWith('Lease')) throw leased(this.name);
        const lock = code.startsWith('BlobImmutable') ? await this.lockOn(object) : undefined;
        if (lock) locked.push({ ...lock, object });
        else this.failed('delete a blob', ROLE)(error);
      }
    });
    return locked;
  }

  async lockOn(object: StoredObject): Promise<Lock | undefined> {
    const failed = this.failed('describe a blob', ROLE);
    const blob = await this.blob(object).getProperties().catch(gone).catch(failed);
    if (!blob) return undefined;
    if (blob.legalHold) return { basis: 'Azure legal hold' };
    const until = blob.immutabilityPolicyExpiresOn;
    if (until && until.getTime() > Date.now()) return { basis: 'Azure immutability policy', until };
    // The period of a container's own policy is told only to the management API.
    const { hasLegalHold, hasImmutabilityPolicy } = await this.container.getProperties().catch(failed);
    if (hasLegalHold) return { basis: 'Azure legal hold' };
    return hasImmutabilityPolicy && !until ? { basis: 'Azure immutability policy' } : undefined;
  }

  check(): Promise<Problem[]> {
    const { checkUnder = '', tag } = this.context;
    const key = `${checkUnder}efface-check-${randomUUID()}`;
    const absent: StoredObject = { key, kind: 'current', size: 0, modifiedAt: new Date(0) };
    return problemsFrom(
      () => blobLister(this.container, this.name)(key, 1),
      () => (tag ? this.tagsOf(absent) : this.remove([absent])),
    );
  }

  async close(): Promise<void> {}

  private blob({ key, kind, version }: StoredObject): BlobClient {
    const blob = this.container.getBlobClient(key);
    if (!version) return blob;
    return kind === 'snapshot' ? blob.withSnapshot(version) : blob.withVersion(version);
  }

  /** A snapshot cannot be tagged, and goes with its blob. */
  private taggable(object: StoredObject): BlobClient {
    return object.kind === 'old' ? this.blob(object) : this.container.getBlobClient(object.key);
  }

  private async tagsOf(object: StoredObject): Promise<Record<string, string> | undefined> {
    return (await this.taggable(object).getTags().catch(gone).catch(this.failed("read a blob's tags", TAG_ROLE)))?.tags;
  }
}

function gone(error: unknown): undefined {
  const { status, code } = replyOf(error);
  if (status === 404 && code !== 'ContainerNotFound') return undefined;
  throw error;
}

function leased(store: string): PassingError {
  const message = `Another program holds a lease on a blob in ${store}. Efface waits for it; if it never ends, break the lease.`;
  return new PassingError({ code: 'object_leased', store, message });
}
