import { z } from 'zod';
import { duration, name, template, throttle } from '../../map/fields.js';
import { parseTemplate } from '../../map/template.js';
import { loadOptional } from '../../optional-dependency.js';
import { type StoreContext, type StoreKind, storeKind } from '../store.js';
import type { ObjectStore, Tag } from './object-store.js';

export const endpoint = z.url({ protocol: /^https?$/, error: 'Write a URL that starts with http:// or https://' });
const bucket = z.string().regex(/^[\w.-]+$/, 'Give the name alone, with no scheme, slash or space');

export const awsFields = {
  endpoint: endpoint.optional().describe('Of a compatible server'),
  credentials: z
    .strictObject({ accessKeyId: name, secretAccessKey: name, sessionToken: name.optional() })
    .optional()
    .describe("Left out: the AWS SDK's usual sources"),
};

const s3Location = z.strictObject({
  type: z.literal('s3'),
  bucket,
  region: name.optional(),
  ...awsFields,
  forcePathStyle: z.boolean().optional().describe('On by default when there is an endpoint'),
});

const gcsLocation = z.strictObject({
  type: z.literal('gcs'),
  bucket,
  project: name.optional(),
  endpoint: endpoint.optional(),
  keyFile: name.optional().describe('Left out: Application Default Credentials'),
  anonymous: z.boolean().optional().describe('Send no credentials. On by default for an http:// endpoint'),
});

const azureLocation = z.strictObject({
  type: z.literal('azure'),
  container: bucket,
  connectionString: name.optional(),
  account: bucket.optional().describe("Instead of a connection string: signs in with Azure's default credential"),
  endpoint: endpoint.optional().describe("The account's URL, if not in the public cloud"),
});

const folderLocation = z.strictObject({
  type: z.literal('folder'),
  path: name.describe("Relative to the map's folder"),
  overwrite: z.boolean().optional().describe('Overwrite each file before unlinking it'),
});

/** Where objects are, with nothing about whose they are. Backups, exports and archives use it too. */
export const objectLocation = z.discriminatedUnion('type', [s3Location, gcsLocation, azureLocation, folderLocation]);

const keyStart = (schema: z.ZodString): z.ZodString =>
  schema.refine((text) => !/^[a-z][a-z\d]*:\/\//i.test(text), 'Write a key within the store, not a URL');

export const erasureFields = {
  prefixes: z
    .array(keyStart(template('prefix')))
    .default([])
    .describe("All under these is the subject's"),
  keys: z.array(keyStart(template('exact'))).default([]),
  urls: z
    .array(
      z.string().regex(/^([a-z][a-z\d+.-]*:\/\/[^/?#]|\/)[^?#]*$/i, 'Write a URL such as https://cdn.example.com/'),
    )
    .default([])
    .describe('Other spellings of this store in a files column'),
  protect: z.array(keyStart(name)).default([]).describe('Keys that start with one of these are never erased'),
  lookAgain: duration.default('1d').describe('How often a follow-up looks at what has no end date'),
  throttle: throttle.optional(),
};

const bucketFields = {
  ...erasureFields,
  method: z.enum(['delete', 'tag']).default('delete').describe('tag leaves the deleting to a lifecycle rule'),
  tag: z.strictObject({ key: name, value: name }).default({ key: 'efface', value: 'erase' }),
};

const schemas = [
  s3Location.extend(bucketFields),
  gcsLocation.extend(bucketFields),
  azureLocation.extend(bucketFields),
  folderLocation.extend(erasureFields),
] as const;

export type S3Location = z.output<typeof s3Location>;
export type GcsLocation = z.output<typeof gcsLocation>;
export type AzureLocation = z.output<typeof azureLocation>;
export type FolderLocation = z.output<typeof folderLocation>;
export type ObjectLocation = z.output<typeof objectLocation>;
export type ObjectsConfig = z.output<(typeof schemas)[number]>;

export interface ObjectsContext extends StoreContext {
  /** Where `check` tries its rights, since they are often granted for a prefix alone. */
  checkUnder?: string;
  /** `check` looks for a lifecycle rule that acts on this tag. */
  tag?: Tag;
}

export async function openObjectStore(location: ObjectLocation, context: ObjectsContext): Promise<ObjectStore> {
  switch (location.type) {
    case 'folder':
      return new (await import('./folder/folder-store.js')).FolderStore(location, context);
    case 's3':
      return new (await import('./s3/s3-store.js')).S3Store(location, context);
    case 'gcs':
      return new (await import('./gcs/gcs-store.js')).GcsStore(location, context);
    case 'azure':
      return (await loadOptional('@azure/storage-blob', () => import('./azure/azure-store.js'))).open(
        location,
        context,
      );
  }
}

/** The tag to set, when the store tags instead of deleting. */
export function tagOf(config: ObjectsConfig): Tag | undefined {
  return 'method' in config && config.method === 'tag' ? config.tag : undefined;
}

export const kinds: StoreKind[] = schemas.map((schema) =>
  storeKind(schema, 'objects', (config, context) => {
    const checkUnder = parseTemplate(config.prefixes[0] ?? config.keys[0] ?? '').literals[0];
    return openObjectStore(config, { ...context, checkUnder, tag: tagOf(config) });
  }),
);
