import { isObject, nodesAt, parseJson, scalarText } from '../../stores/json-path.js';
import { type Addresses, isBucketOrigin, splitUrl } from '../../stores/objects/addresses.js';
import { isBlank } from '../../stores/values.js';

/** What one value in a row or a manifest means to one store. */
export interface FileName {
  /** The keys that it may spell, the likeliest first. None: it does not fit the store. */
  keys: string[];
  /**
   * - `guess`: it counts as the subject's only if such a file exists.
   * - `aside`: text that merely stands near a file's name. It never takes a file, but in another's row it keeps one.
   */
  doubt?: 'guess' | 'aside';
  text: string;
}

const PLAIN_KEY = /^[\w-]+(?:[./][\w-]+)*$/;
const HOST_FIRST = /^[a-z\d-]+(\.[a-z\d-]+)+(:\d+)?\//i;
const NOT_A_KEY = /^(data|blob|mailto|about|urn):|^[a-z]:\\/i;
const DOT_SEGMENT = /(^|[/\\])\.\.?([/\\]|$)/;
const LOOKS_LIKE_FILE = /\S\.[a-z][a-z\d]{1,4}$|:\/\//i;
const MEMBERS = {
  bucket: /^(s3_?)?(bucket|container)(_?name)?$/i,
  key: /^((s3|object|storage|file)_?key|key|blob_?name)$/i,
  path: /^((storage|file|full)_?)?path$/i,
  url: /^(url|uri|href|src|location)$/i,
};

/** Reads the many ways in which applications write down where a file is. */
export class FileNames {
  constructor(
    private readonly own: Addresses,
    /** Of the map's other object stores: one may have a longer address on the same host. */
    private readonly rivals: Addresses[] = [],
  ) {}

  /** Two stores read the same number of names from a value, in the same order. */
  inColumn(text: string | null, path?: string): FileName[] {
    if (text === null) return [];
    const document = /^\s*([[{"]|null\s*$)/.test(text) ? parseJson(text) : undefined;
    if (document === undefined) return isBlank(text) ? [] : [this.ofText(text)];
    // A column that became JSON over the years still has plain names in its old rows.
    return this.inDocument(document, typeof document === 'string' ? undefined : path);
  }

  inDocument(document: unknown, path = '$'): FileName[] {
    return nodesAt(document, path).flatMap((node) => this.inNode(node));
  }

  private inNode(node: unknown): FileName[] {
    if (Array.isArray(node)) return node.flatMap((element) => this.inNode(element));
    if (!isObject(node)) return this.inColumn(scalarText(node) ?? null);
    const names = this.within(node);
    const isTold = names.some(({ doubt, text }) => doubt !== 'aside' || looksLikeFile(text));
    return isTold || names.length === 0 ? names : [...names, { keys: [], text: JSON.stringify(names) }];
  }

  /** In a structure that we do not know, only a file object or a URL says for certain where a file is. */
  private within(node: unknown): FileName[] {
    if (Array.isArray(node)) return node.flatMap((element) => this.within(element));
    if (isObject(node)) return this.ofObject(node);
    if (typeof node !== 'string' || isBlank(node)) return [];
    return [splitUrl(node)?.origin ? this.ofText(node) : { ...this.ofText(node), doubt: 'aside' }];
  }

  private ofObject(node: Record<string, unknown>): FileName[] {
    const members = Object.entries(node);
    const member = (pattern: RegExp): string | undefined =>
      members
        .flatMap(([name, value]) => (pattern.test(name) ? (scalarText(value) ?? []) : []))
        .find((text) => !isBlank(text));
    const [bucket, url] = [member(MEMBERS.bucket), member(MEMBERS.url)];
    const key = member(MEMBERS.key) ?? member(MEMBERS.path);
    const text = key ?? url;
    if (text === undefined) return members.flatMap(([, value]) => this.within(value));

    const byUrl = url === undefined ? undefined : this.ofText(url);
    const urlIsForeign = byUrl?.keys.length === 0 && isBucketOrigin(splitUrl(byUrl.text)?.origin ?? '');
    const isForeign = bucket === undefined ? urlIsForeign : bucket !== this.own.bucket;
    const name = isForeign ? { keys: [], text: `${bucket ?? url} ${text}` } : this.ofText(text);
    // The URL is a second spelling, for when the key proves to be stale or partial.
    if (!isForeign && byUrl && key !== undefined) name.keys = [...new Set([...name.keys, ...byUrl.keys])];
    // Beside a key, other text is a caption or the name that the file was uploaded under.
    const variants = members.flatMap(([, value]) =>
      value === key || value === url || (typeof value === 'string' && !splitUrl(value)?.origin)
        ? []
        : this.within(value),
    );
    return [name, ...variants];
  }

  private ofText(text: string): FileName {
    const isHostFirst = HOST_FIRST.test(text);
    if (!isHostFirst && PLAIN_KEY.test(text)) return { keys: [text], text };
    const trimmed = text.trim();
    const named = (keys: string[], doubt?: 'guess'): FileName => ({ keys: this.usable(keys), text, doubt });
    if (NOT_A_KEY.test(trimmed)) return named([]);
    const url = splitUrl(trimmed);
    const keys = url && this.inUrl(url);
    if (keys) return named(keys);
    if (url?.origin) return named([]);
    if (url) return named([...literalFirst(trimmed.slice(1)), ...(this.own.tidiesPaths ? [] : [text])], 'guess');
    const asUrl = isHostFirst ? splitUrl(`//${trimmed}`) : undefined;
    return named([text, ...literalFirst(trimmed), ...((asUrl && this.inUrl(asUrl)) ?? [])], asUrl && 'guess');
  }

  private inUrl({ origin, rest }: { origin: string; rest: string }): string[] | undefined {
    const longest = ({ all }: Addresses): number =>
      Math.max(0, ...all.map((at) => (rest.startsWith(at.path) && at.origin.test(origin) ? at.path.length : 0)));
    const length = longest(this.own);
    if (length === 0 || this.rivals.some((rival) => longest(rival) > length)) return undefined;
    const tail = rest.slice(length);
    if (!origin.startsWith('web:')) return literalFirst(tail);
    const path = withoutQuery(tail);
    // S3 reads a plus in a path as a space. Other servers do not, though applications often write one so.
    const readings = [decoded(path), decoded(path.replaceAll('+', ' '))];
    return [...(origin.includes('.amazonaws.com') ? readings.reverse() : readings), path];
  }

  private usable(keys: string[]): string[] {
    const tidied = keys.map((key) =>
      key
        .split('/')
        .filter((part) => part !== '' && part !== '.')
        .join('/'),
    );
    // Some S3-compatible servers store `a//b` as `a/b`.
    const collapsed = keys.map((key) => key.replace(/\/{2,}/g, '/'));
    const readings = [...new Set(this.own.tidiesPaths ? tidied : [...keys, ...collapsed])];
    if (DOT_SEGMENT.test(readings[0] ?? '')) return [];
    return readings.filter(
      (key) => !isBlank(key) && !DOT_SEGMENT.test(key) && !/\0|\p{Cs}/u.test(key) && key.length <= 1024,
    );
  }
}

export const looksLikeFile = (text: string): boolean => LOOKS_LIKE_FILE.test(text);

const withoutQuery = (text: string): string => text.replace(/[?#].*$/s, '');

const literalFirst = (text: string): string[] => [text, decoded(text), withoutQuery(text), decoded(withoutQuery(text))];

function decoded(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}
