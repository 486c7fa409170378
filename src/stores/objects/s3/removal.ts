import { setTimeout as sleep } from 'node:timers/promises';
import {
  AbortMultipartUploadCommand,
  DeleteObjectCommand,
  DeleteObjectsCommand,
  HeadObjectCommand,
} from '@aws-sdk/client-s3';
import { faultOf, isPassing, type Reply, replyOf } from '../faults.js';
import { hasContent, type Lock, type Locked, type StoredObject } from '../object-store.js';
import { forEachAtOnce } from '../streams.js';
import { type Bucket, gone } from './bucket.js';

interface Failure extends Reply {
  object: StoredObject;
}

const AT_ONCE = 8;
const BACK_OFF_MS = [100, 400, 1600];
const RIGHTS = 's3:DeleteObject, s3:DeleteObjectVersion and s3:AbortMultipartUpload';
/** XML cannot carry these, and parsers trim spaces: in a batch, such a key fails, is skipped, or becomes another. */
const UNFIT_FOR_XML = /[\p{Cc}\u2028\uFFFE\uFFFF]|^\s|\s$/u;

export async function removeObjects(bucket: Bucket, objects: StoredObject[]): Promise<Locked[]> {
  let failures = await attempt(bucket, objects);
  for (const pause of BACK_OFF_MS) {
    const again = failures.filter(isPassing).map(({ object }) => object);
    if (again.length === 0) break;
    await sleep(pause * (0.5 + Math.random()));
    failures = [...failures.filter((failure) => !isPassing(failure)), ...(await attempt(bucket, again))];
  }
  const locked: Locked[] = [];
  await forEachAtOnce(failures, AT_ONCE, async (failure) => {
    // A lock and a missing right are both told as AccessDenied.
    const lock = isPassing(failure) ? undefined : await lockOn(bucket, failure.object);
    if (!lock) throw faultOf(bucket.store, failure, 'delete an object', RIGHTS);
    locked.push({ ...lock, object: failure.object });
  });
  return locked;
}

async function attempt(bucket: Bucket, objects: StoredObject[]): Promise<Failure[]> {
  const goesAlone = ({ kind, key }: StoredObject): boolean => kind === 'upload' || UNFIT_FOR_XML.test(key);
  const batch = objects.filter((object) => !goesAlone(object));
  const inBatch = batch.length > 0 ? await deleteBatch(bucket, batch) : [];
  const failures = inBatch ?? [];
  await forEachAtOnce(inBatch ? objects.filter(goesAlone) : objects, AT_ONCE, async (object) => {
    try {
      await deleteOne(bucket, object).catch(gone);
    } catch (error) {
      const reply = replyOf(error);
      if (reply.status === undefined) bucket.failed('delete an object', RIGHTS)(error);
      failures.push({ ...reply, object });
    }
  });
  return failures;
}

function deleteOne({ client, name: Bucket }: Bucket, { key: Key, kind, version }: StoredObject): Promise<unknown> {
  return kind === 'upload'
    ? client.send(new AbortMultipartUploadCommand({ Bucket, Key, UploadId: version }))
    : client.send(new DeleteObjectCommand({ Bucket, Key, VersionId: version }));
}

/** The failures that hide in a successful reply. Undefined when the server takes no such batch. */
async function deleteBatch(bucket: Bucket, objects: StoredObject[]): Promise<Failure[] | undefined> {
  const Objects = objects.map(({ key, version }) => ({ Key: key, VersionId: version }));
  try {
    const reply = await bucket.client.send(
      new DeleteObjectsCommand({ Bucket: bucket.name, Delete: { Objects, Quiet: true } }),
    );
    const errors = (reply.Errors ?? []).filter(({ Code }) => Code !== 'NoSuchKey' && Code !== 'NoSuchVersion');
    const failures: Failure[] = [];
    for (const { Key, VersionId, Code = '' } of errors) {
      const named = objects.filter(
        ({ key, version }) => key === Key && (!VersionId || !version || version === VersionId),
      );
      if (named.length === 0) return undefined;
      const { code } = replyOf({ code: Code });
      failures.push(...named.map((object) => ({ object, code, status: reply.$metadata.httpStatusCode })));
    }
    // An error that names no version may be of any of the key's; single deletes tell which.
    return failures.length > errors.length ? undefined : failures;
  } catch (error) {
    const reply = replyOf(error);
    if (!isPassing(reply) && [400, 405, 501].includes(reply.status ?? 0)) return undefined;
    return bucket.failed('delete objects', RIGHTS)(error);
  }
}

export async function lockOn(bucket: Bucket, object: StoredObject): Promise<Lock | undefined> {
  if (!hasContent(object)) return undefined;
  const head = await bucket.client
    .send(new HeadObjectCommand({ Bucket: bucket.name, Key: object.key, VersionId: object.version }))
    .catch(gone)
    .catch(
      bucket.failed(
        'say whether an object that was not deleted is locked',
        's3:DeleteObject, s3:DeleteObjectVersion, s3:GetObjectVersion, s3:GetObjectRetention and s3:GetObjectLegalHold',
      ),
    );
  if (head?.ObjectLockLegalHoldStatus === 'ON') return { basis: 'S3 Object Lock, legal hold' };
  const until = head?.ObjectLockRetainUntilDate;
  if (!until || until.getTime() <= Date.now()) return undefined;
  return { basis: `S3 Object Lock, ${head.ObjectLockMode === 'GOVERNANCE' ? 'governance' : 'compliance'} mode`, until };
}
