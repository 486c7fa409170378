import { BlockedError, errorLabel, PassingError } from '../../../errors.js';
import type { SearchConfig } from '../kinds.js';

const PATIENCE_MS = 120_000;

export interface Call {
  method: 'GET' | 'POST' | 'DELETE';
  path: string;
  /** A string is sent as lines of JSON. */
  body?: unknown;
  table?: string;
}

export interface ServerError {
  type?: string;
  root_cause?: { type?: string }[];
}

/** The few calls that we make are the same in OpenSearch and Elasticsearch, whose own clients each refuse the other. */
export class SearchClient {
  private readonly base: string;
  private readonly headers: Record<string, string> = {};

  constructor(
    readonly store: string,
    { url, apiKey }: SearchConfig,
  ) {
    const { origin, pathname, username, password } = new URL(url);
    this.base = origin + pathname.replace(/\/+$/, '');
    const login = Buffer.from(`${decoded(username)}:${decoded(password)}`).toString('base64');
    if (apiKey || username) this.headers.authorization = apiKey ? `ApiKey ${apiKey}` : `Basic ${login}`;
  }

  /** `read` turns the reply's text into a value. */
  async call<Reply>({ method, path, body, table }: Call, read: (text: string) => unknown = JSON.parse): Promise<Reply> {
    const lines = typeof body === 'string';
    let status: number;
    let reply: unknown;
    try {
      const response = await fetch(this.base + path, {
        method,
        headers: { ...this.headers, 'content-type': lines ? 'application/x-ndjson' : 'application/json' },
        body: lines ? body : JSON.stringify(body),
        redirect: 'manual',
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      const text = await response.text();
      if (response.ok) return read(text) as Reply;
      status = response.status;
      reply = errorIn(text);
    } catch (error) {
      const label = errorLabel(error instanceof Error && error.cause ? error.cause : error);
      const message = `${this.store} did not answer (${label}). Check that it is up and that its url is right.`;
      throw new PassingError({ code: 'store_unreachable', store: this.store, message });
    }
    throw this.refusal(table, status, reply as ServerError);
  }

  /** Only an error's type is passed on: its reason may quote a document. */
  refusal(table: string | undefined, status: number, error: ServerError | undefined): BlockedError | PassingError {
    const { store } = this;
    const type = /^\w{1,60}$/.exec(error?.root_cause?.[0]?.type ?? error?.type ?? '')?.[0] ?? `HTTP ${status}`;
    const blocked = (code: string, message: string): BlockedError => new BlockedError({ code, store, table, message });
    if (type === 'index_not_found_exception') return noIndex(store, table);
    if (type === 'index_closed_exception')
      return blocked(
        'closed_index',
        `${table} takes in a closed index, which cannot be searched. Open it, or delete it.`,
      );
    if (status === 429 || status >= 500 || type === 'search_context_missing_exception') {
      const message = `${store} is busy, short of disk, or has shards that are not available (${type}). It will be tried again.`;
      return new PassingError({ code: 'store_unavailable', store, table, message });
    }
    if (type === 'cluster_block_exception')
      return blocked(
        'read_only',
        `An index of ${table} is blocked against reading or writing. Lift its index.blocks setting.`,
      );
    if (status === 401)
      return blocked('bad_credentials', `${store} refused the credentials. Correct its url or apiKey.`);
    if (status === 403)
      return blocked(
        'missing_rights',
        `${store} refused a call on ${table ?? 'its indices'}. Let its user read, write, refresh and view the metadata of the indices.`,
      );
    if (/(mapper|document)_parsing|strict_dynamic/.test(type))
      return blocked('bad_replacement', `A replacement does not fit the mapping of ${table}. Choose another.`);
    return blocked(
      'store_refused',
      `${store} refused a call on ${table ?? 'its indices'} (${type}). Check its url, and the names in the map.`,
    );
  }
}

export function noIndex(store: string, table: string | undefined): BlockedError {
  const message = `No index in ${store} is called ${table}, or fits it. Correct the name, or remove it from the map.`;
  return new BlockedError({ code: 'no_index', store, table, message });
}

function errorIn(text: string): unknown {
  try {
    return JSON.parse(text).error;
  } catch {
    // A proxy in between answers in HTML.
    return undefined;
  }
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
