import { resolve } from 'node:path';
import { escapePattern } from '../../escape-pattern.js';
import type { AzureLocation, ObjectsConfig } from './kinds.js';

/** A start of URLs, or of absolute paths, after which comes a key. */
export interface Address {
  /** Matches `scheme://authority`, in lower case, with `web` for http and https. A path has the origin ''. */
  origin: RegExp;
  /** Starts and ends with `/`. */
  path: string;
}

export interface Addresses {
  /** The name of the bucket or container. A folder has none. */
  bucket?: string;
  all: Address[];
  /** `a//b` and `./a` name the same files as `a/b` and `a`. */
  tidiesPaths: boolean;
}

const AWS = String.raw`s3(-accelerate|-website|-fips|-external-1)?(\.dualstack)?([.-][a-z]{2}(-[a-z]+)+-\d+)?\.amazonaws\.com(\.cn)?`;
const URL_PARTS = /^(?:([a-z][a-z\d+.-]*):)?\/\/([^/?#]*)(.*)$/is;
const SOME_BUCKET =
  /^(?!web:)\w+:|(\.amazonaws\.com(\.cn)?|\.googleapis\.com|\.cloud\.google\.com|\.core\.windows\.net)$/;

/** Cuts a URL in two. Unlike the URL class, it leaves the path exactly as it was written. */
export function splitUrl(text: string): { origin: string; rest: string } | undefined {
  const parts = URL_PARTS.exec(text.replace(/^arn:aws[\w-]*:s3:::/, 's3://'));
  if (!parts) return text.startsWith('/') ? { origin: '', rest: text } : undefined;
  const [, scheme = 'https', authority = '', rest = ''] = parts;
  const origin = /^https?$/i.test(scheme)
    ? `web://${authority.replace(/^.*@|:(80|443)$/g, '')}`
    : `${scheme}://${authority}`;
  return { origin: origin.toLowerCase(), rest };
}

/** Whether the origin is plainly some bucket's, rather than a host that may stand in front of any. */
export const isBucketOrigin = (origin: string): boolean => SOME_BUCKET.test(origin);

const matching = (origin: string, path = '/'): Address => ({ origin: new RegExp(`^(${origin})$`, 'i'), path });

function at(url: string, below = ''): Address {
  const { origin = '', rest = '' } = splitUrl(url) ?? {};
  return matching(escapePattern(origin), rest.replace(/\/*$/, '/') + below);
}

export function azureAccount({ connectionString = '', account, endpoint }: AzureLocation): {
  name?: string;
  url?: string;
} {
  const setting = (name: string): string | undefined =>
    new RegExp(`(?:^|;)\\s*${name}=([^;]+)`, 'i').exec(connectionString)?.[1];
  const name = account ?? setting('AccountName');
  const usual = name && `https://${name}.blob.${setting('EndpointSuffix') ?? 'core.windows.net'}`;
  return { name, url: endpoint ?? setting('BlobEndpoint') ?? usual };
}

/** Every way in which a URL can spell this store. It needs no connection. */
export function addressesOf(config: ObjectsConfig, directory: string): Addresses {
  const given = config.urls.map((url) => at(url));
  if (config.type === 'folder') {
    const root = resolve(directory, config.path).replace(/\/*$/, '/');
    return { tidiesPaths: true, all: [...given, matching('|file://(localhost)?', root)] };
  }
  // A plug-in has no address but those that the map gives.
  if (!['s3', 'gcs', 'azure'].includes(config.type)) return { tidiesPaths: false, all: given };
  const bucket = config.type === 'azure' ? config.container : config.bucket;
  const own = config.type === 'azure' ? azureAddresses(config) : config.type === 's3' ? s3Addresses : gcsAddresses;
  return { bucket, tidiesPaths: false, all: [...given, ...own(bucket, config.endpoint)] };
}

function s3Addresses(bucket: string, endpoint?: string): Address[] {
  const name = escapePattern(bucket);
  return [
    matching(`s3[an]?://${name}|web://${name}\\.${AWS}`),
    matching(`web://${AWS}`, `/${bucket}/`),
    ...(endpoint ? [at(endpoint, `${bucket}/`), at(endpoint.replace('://', `://${bucket}.`))] : []),
  ];
}

function gcsAddresses(bucket: string, endpoint?: string): Address[] {
  const name = escapePattern(bucket);
  const paths = [`${bucket}/`, ...['storage/v1', 'download/storage/v1', 'v0'].map((api) => `${api}/b/${bucket}/o/`)];
  const hosts = String.raw`web://((storage|www|firebasestorage)\.googleapis\.com|storage\.cloud\.google\.com)`;
  return [
    matching(String.raw`gc?s://${name}|web://${name}\.storage\.googleapis\.com`),
    ...paths.flatMap((path) => [matching(hosts, `/${path}`), ...(endpoint ? [at(endpoint, path)] : [])]),
  ];
}

function azureAddresses(location: AzureLocation): (container: string) => Address[] {
  const { name, url } = azureAccount(location);
  const host = name && String.raw`${escapePattern(name)}\.(blob|dfs)\.core\.windows\.net`;
  return (container) => [
    matching(`az(ure)?://${escapePattern(container)}`),
    ...(url ? [at(url, `${container}/`)] : []),
    ...(host
      ? [matching(`web://${host}`, `/${container}/`), matching(`(wasb|abfs)s?://${escapePattern(container)}@${host}`)]
      : []),
  ];
}
