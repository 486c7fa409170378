import type { Store } from '../store.js';

/**
 * - `current`: what a read of the key gives. `old`: an earlier version or generation. `snapshot`: Azure's.
 * - `marker`: S3's delete marker. `upload`: one that was never finished. `link`: a symbolic link.
 * - `soft-deleted`: deleted, but the service can bring it back until `purgeAt`. No one can remove it sooner.
 * - `beyond-link`: the way to this key or prefix leads through a symbolic link, so we did not look.
 */
export type ObjectKind = 'current' | 'old' | 'snapshot' | 'marker' | 'upload' | 'link' | 'soft-deleted' | 'beyond-link';

/** One thing that is kept under a key. A key may have many. */
export interface StoredObject {
  key: string;
  kind: ObjectKind;
  /** The id of the version, generation, snapshot or upload. Absent where the store keeps one object to a key. */
  version?: string;
  size: number;
  modifiedAt: Date;
  /** Changes whenever the content does. */
  etag?: string;
  purgeAt?: Date;
  /** Its bytes have another name too, so they are not overwritten. */
  hardLinked?: boolean;
}

/** Why the service refuses to delete an object. We never bypass one. */
export interface Lock {
  /** Such as `S3 Object Lock, compliance mode`. */
  basis: string;
  /** Absent for a hold, which has no end date. */
  until?: Date;
}

export interface Locked extends Lock {
  object: StoredObject;
}

export interface Tag {
  key: string;
  value: string;
}

/** Marks objects for a lifecycle rule of the bucket's own to delete. */
export interface Tagging {
  /** Leaves the object's other tags as they are. */
  add(object: StoredObject, tag: Tag): Promise<void>;
  has(object: StoredObject, tag: Tag): Promise<boolean>;
}

export interface WriteOptions {
  /**
   * The current object, as listed, whose place this takes. Its type, metadata, encryption and permissions carry over.
   * If it has changed or gone since, nothing is written and a PassingError `object_changed` is thrown.
   */
  replacing?: StoredObject;
  /** A current object under another key, of which this is a copy. The same carries over. */
  like?: StoredObject;
  contentType?: string;
}

/**
 * A bucket, a container or a folder. Keys are exact and case-sensitive, with `/` between their parts. A key may name a
 * person, so no error quotes one.
 */
export interface ObjectStore extends Store {
  /** The most objects that one `remove` takes. */
  readonly batchSize: number;
  /** `remove` overwrites the bytes first. */
  readonly overwrites: boolean;
  readonly tagging?: Tagging;
  /**
   * Everything, of every kind, whose key starts with one of the prefixes, which must not overlap. It is read afresh, in
   * pages, in no promised order. A page may be removed while the listing goes on.
   */
  list(prefixes: string[]): AsyncIterable<StoredObject[]>;
  /** As `list`, for exactly these keys. Keys that start alike share listings, so give thousands at once. */
  find(keys: string[]): AsyncIterable<StoredObject[]>;
  /** The bytes as stored: of the key's current object, or of the one given. Undefined when there is none. */
  read(object: string | StoredObject): Promise<AsyncIterable<Uint8Array> | undefined>;
  /** Of any size, in bounded memory. Readers see the old object or all of the new. If `body` throws, nothing changes. */
  write(key: string, body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>, options?: WriteOptions): Promise<void>;
  /**
   * Deletes exactly these, and gives those that a lock kept. Any other failure, of even one, throws. What is gone
   * already is no failure. Where a bucket has soft delete, they are then listed as `soft-deleted`.
   */
  remove(objects: StoredObject[]): Promise<Locked[]>;
  lockOn(object: StoredObject): Promise<Lock | undefined>;
  /** Removes the empty folders under these prefixes, in a store that has real ones: their names may name a person. */
  prune?(prefixes: string[]): Promise<void>;
}

export function hasContent({ kind }: StoredObject): boolean {
  return kind === 'current' || kind === 'old' || kind === 'snapshot';
}

export function isRemovable({ kind }: StoredObject): boolean {
  return kind !== 'soft-deleted' && kind !== 'beyond-link';
}

export async function collect(pages: AsyncIterable<StoredObject[]>): Promise<StoredObject[]> {
  const objects: StoredObject[] = [];
  for await (const page of pages) for (const object of page) objects.push(object);
  return objects;
}
