import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { GetObjectCommand, ListObjectVersionsCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { forEachAtOnce } from '../../src/stores/objects/streams.js';
import type { AwsServer } from '../servers/aws.js';
import { type AzureServer, azurite } from '../servers/azurite.js';
import { type GcsServer, gcs } from '../servers/gcs.js';
import { s3 } from '../servers/s3.js';
import { tempFolder } from '../support/temp-folder.js';

/** An empty bucket or folder, and a way in and out of it that does not go through Efface. */
export interface Place {
  name: string;
  entry: any;
  /** The same entry, for a bucket or folder that is not there. */
  missing: any;
  put(key: string, body?: string | Buffer): Promise<unknown>;
  get(key: string): Promise<Buffer>;
  /** Sorted, and once for each version, marker or snapshot. */
  keys(): Promise<string[]>;
}

export const fill = (place: Place, keys: string[]) => forEachAtOnce(keys, 16, (key) => place.put(key));

export function folderPlace(): Place {
  const path = tempFolder('files');
  return {
    name: path,
    entry: { type: 'folder', path },
    missing: { type: 'folder', path: join(path, 'not-mounted') },
    async put(key, body = key) {
      await mkdir(dirname(join(path, key)), { recursive: true });
      await writeFile(join(path, key), body);
    },
    get: (key) => readFile(join(path, key)),
    async keys() {
      const entries = await readdir(path, { recursive: true, withFileTypes: true });
      return entries
        .flatMap((each) => (each.isDirectory() ? [] : relative(path, join(each.parentPath, each.name))))
        .sort();
    },
  };
}

export async function s3Place(server: AwsServer, options?: Parameters<AwsServer['createBucket']>[0]): Promise<Place> {
  const { client, endpoint, region } = server;
  const Bucket = await server.createBucket(options);
  const entry = { type: 's3', bucket: Bucket, endpoint, region };
  return {
    name: Bucket,
    entry,
    missing: { ...entry, bucket: `${Bucket}-not` },
    put: (Key, Body = Key) => client.send(new PutObjectCommand({ Bucket, Key, Body })),
    get: async (Key) =>
      Buffer.from(await (await client.send(new GetObjectCommand({ Bucket, Key }))).Body!.transformToByteArray()),
    async keys() {
      const keys: string[] = [];
      for (let from = {}; ; ) {
        const page = await client.send(new ListObjectVersionsCommand({ Bucket, EncodingType: 'url', ...from }));
        const decode = (key = '') => (page.EncodingType ? decodeURIComponent(key.replaceAll('+', ' ')) : key);
        keys.push(...[...(page.Versions ?? []), ...(page.DeleteMarkers ?? [])].map(({ Key }) => decode(Key)));
        if (!page.IsTruncated) return keys.sort();
        from = { KeyMarker: decode(page.NextKeyMarker), VersionIdMarker: page.NextVersionIdMarker };
      }
    },
  };
}

export async function gcsPlace(server: GcsServer): Promise<Place> {
  const bucket = server.client.bucket(await server.createBucket({ versioned: true }));
  const entry = { type: 'gcs', bucket: bucket.name, ...server.settings };
  return {
    name: bucket.name,
    entry,
    missing: { ...entry, bucket: `${bucket.name}-not` },
    put: (key, body = key) => bucket.file(key).save(body, { resumable: false, validation: false }),
    get: async (key) => (await bucket.file(key).download({ validation: false }))[0],
    keys: async () => (await bucket.getFiles({ versions: true }))[0].map(({ name }) => name).sort(),
  };
}

export async function azurePlace(server: AzureServer): Promise<Place> {
  const container = server.client.getContainerClient(await server.createContainer());
  const entry = { type: 'azure', container: container.containerName, connectionString: server.connectionString };
  return {
    name: entry.container,
    entry,
    missing: { ...entry, container: `${entry.container}-not` },
    put: (key, body = key) => container.getBlockBlobClient(key).upload(body, Buffer.byteLength(body)),
    get: (key) => container.getBlobClient(key).downloadToBuffer(),
    async keys() {
      const keys: string[] = [];
      for await (const { name } of container.listBlobsFlat({ includeSnapshots: true, includeUncommitedBlobs: true }))
        keys.push(name);
      return keys.sort();
    },
  };
}

/** For each kind of store: starts its server, and gives a maker of empty places. */
export const PLACES: Record<string, (context: Mocha.Context) => Promise<() => Promise<Place>>> = {
  folder: async () => async () => folderPlace(),
  S3: (context) => s3(context).then((server) => () => s3Place(server)),
  'versioned S3': (context) => s3(context).then((server) => () => s3Place(server, { versioned: true })),
  'Cloud Storage': (context) => gcs(context).then((server) => () => gcsPlace(server)),
  'Azure Blob': (context) => azurite(context).then((server) => () => azurePlace(server)),
};
