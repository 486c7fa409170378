import { posix } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { nodesAt, parseJson } from '../../stores/json-path.js';
import type { StoredObject } from '../../stores/objects/object-store.js';
import { decodeText } from '../../text-file.js';
import type { FileName } from './file-names.js';
import type { Site } from './site.js';

export const MANIFEST_MEBIBYTES = 64;
export const MANIFESTS_AT_ONCE = 8;
const MOST_BYTES = MANIFEST_MEBIBYTES * 2 ** 20;

export interface Manifest {
  /** When it is not `readable`, every quoted text that could be made out. */
  names: FileName[];
  readable: boolean;
  /** The path leads nowhere, not even to an empty list: the map may be wrong about its shape. */
  lacksList?: boolean;
}

/** Undefined when there is no such file. */
export async function readManifest(
  site: Site,
  object: string | StoredObject,
  path: string,
): Promise<Manifest | undefined> {
  const body = await site.store.read(object);
  if (!body) return undefined;
  const pieces: Uint8Array[] = [];
  let length = 0;
  for await (const piece of body) {
    length += piece.length;
    if (length > MOST_BYTES) break;
    pieces.push(piece);
  }
  const bytes = Buffer.concat(pieces);
  const text = length > MOST_BYTES ? undefined : textOf(bytes);
  const document = text === undefined ? undefined : text.trim() === '' ? null : parseJson(text);
  if (document === undefined) {
    const quoted = (text ?? bytes.toString()).match(/"(?:[^"\\\n]|\\.){1,4096}"/g) ?? [];
    return { readable: false, names: quoted.flatMap((each) => site.names.inColumn(each)) };
  }
  const folder = posix.dirname(typeof object === 'string' ? object : object.key);
  const names = site.names
    .inDocument(document, path)
    .flatMap((name) => (name.text.startsWith('./') ? site.names.inColumn(posix.join(folder, name.text)) : [name]));
  const list = nodesAt(document, path.replace(/\[\*\].*$/, ''));
  const isEmpty = list.length > 0 && list.every((node) => node === null || (Array.isArray(node) && node.length === 0));
  return { readable: true, names, lacksList: names.length === 0 && !isEmpty };
}

function textOf(bytes: Buffer): string | undefined {
  try {
    const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
    return decodeText(isGzip ? gunzipSync(bytes, { maxOutputLength: MOST_BYTES }) : bytes, 'manifest');
  } catch {
    return undefined;
  }
}
