import type { Bucket, FileMetadata } from '@google-cloud/storage';
import { failureIn, replyOf } from '../faults.js';
import { assertAdvances, type Lister, type Page } from '../listing.js';
import type { StoredObject } from '../object-store.js';

/** Lists either every generation that can be read, or those that are soft-deleted: no one request gives both. */
export function generationLister(bucket: Bucket, store: string, softDeleted: boolean): Lister {
  const page = async (prefix: string, maxResults: number, pageToken?: string): Promise<Page> => {
    const query = {
      prefix,
      maxResults,
      pageToken,
      autoPaginate: false,
      ...(softDeleted ? { softDeleted } : { versions: true }),
    };
    const reply = await bucket.getFiles(query).catch((error) => {
      // The answer of a bucket that has no soft delete.
      if (softDeleted && !pageToken && replyOf(error).status === 400) return undefined;
      return failureIn(store)('list objects', 'storage.objects.list')(error);
    });
    const objects = (reply?.[0] ?? []).map(({ metadata }) => objectOf(metadata));
    // An emulator that knows nothing of soft delete answers with live objects.
    if (softDeleted && objects.some(({ kind }) => kind !== 'soft-deleted')) return { objects: [] };
    const token = (reply?.[1] as { pageToken?: string } | null | undefined)?.pageToken;
    if (!token) return { objects };
    assertAdvances(store, [pageToken], [token]);
    return { objects, next: () => page(prefix, maxResults, token) };
  };
  return page;
}

function objectOf({
  name = '',
  generation,
  size,
  updated,
  etag,
  timeDeleted,
  hardDeleteTime,
}: FileMetadata): StoredObject {
  return {
    key: name,
    kind: hardDeleteTime ? 'soft-deleted' : Date.parse(timeDeleted ?? '') > 0 ? 'old' : 'current',
    version: String(generation),
    size: Number(size ?? 0),
    modifiedAt: new Date(updated ?? 0),
    etag,
    purgeAt: hardDeleteTime ? new Date(hardDeleteTime) : undefined,
  };
}
