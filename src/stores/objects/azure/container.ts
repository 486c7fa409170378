import { type BlobItem, ContainerClient } from '@azure/storage-blob';
import { DAY_MS } from '../../../duration.js';
import { BlockedError } from '../../../errors.js';
import { azureAccount } from '../addresses.js';
import { failureIn } from '../faults.js';
import type { AzureLocation } from '../kinds.js';
import { assertAdvances, type Lister, type Page } from '../listing.js';
import type { StoredObject } from '../object-store.js';
import { defaultCredential } from './credential.js';

export const ROLE = 'the role Storage Blob Data Contributor';
const OPTIONS = { retryOptions: { maxTries: 3, retryDelayInMs: 200 } };

export function connect(location: AzureLocation, store: string): ContainerClient {
  const { connectionString, container } = location;
  const { url } = azureAccount(location);
  try {
    if (connectionString) return new ContainerClient(connectionString, container, OPTIONS);
    if (url) return new ContainerClient(`${url.replace(/\/+$/, '')}/${container}`, defaultCredential(), OPTIONS);
  } catch {
    // The SDK's message may quote the account's key.
  }
  const message = `${store} needs either account or a whole connectionString, as the Azure portal gives it. Correct the map.`;
  throw new BlockedError({ code: 'bad_setting', store, message });
}

export function blobLister(container: ContainerClient, store: string): Lister {
  const kinds = { includeSnapshots: true, includeVersions: true, includeDeleted: true, includeUncommitedBlobs: true };
  const page = async (prefix: string, maxPageSize: number, continuationToken?: string): Promise<Page> => {
    const pages = container
      .listBlobsFlat({ ...kinds, prefix: prefix || undefined })
      .byPage({ maxPageSize, continuationToken });
    const reply = await pages.next().catch(failureIn(store)('list blobs', ROLE));
    if (reply.done) return { objects: [] };
    const objects = reply.value.segment.blobItems.map(objectOf);
    const token = reply.value.continuationToken;
    if (!token) return { objects };
    assertAdvances(store, [continuationToken], [token]);
    return { objects, next: () => page(prefix, maxPageSize, token) };
  };
  return page;
}

function objectOf({ name, deleted, snapshot, versionId, isCurrentVersion, properties }: BlobItem): StoredObject {
  const { contentLength, lastModified, etag, deletedOn, remainingRetentionDays } = properties;
  const object = {
    key: name,
    version: snapshot || versionId,
    size: contentLength ?? 0,
    modifiedAt: lastModified ?? new Date(0),
    etag,
  };
  if (!deleted)
    return {
      ...object,
      kind: snapshot ? 'snapshot' : versionId && !isCurrentVersion ? 'old' : etag ? 'current' : 'upload',
    };
  if (!deletedOn || remainingRetentionDays === undefined) return { ...object, kind: 'soft-deleted' };
  // Azure tells only whole days, so this errs on the late side.
  const days = Math.ceil((Date.now() - deletedOn.getTime()) / DAY_MS) + remainingRetentionDays;
  return { ...object, kind: 'soft-deleted', purgeAt: new Date(deletedOn.getTime() + days * DAY_MS) };
}
