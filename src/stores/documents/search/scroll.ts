import { PassingError } from '../../../errors.js';
import type { Found } from '../backend.js';
import type { SearchClient } from './client.js';
import type { Query } from './query.js';
import { parseExactly, treeOf } from './source-json.js';

const PAGE = 500;
const KEEP_ALIVE = '5m';

/** Numbers here are those of lossless-json. */
export interface Hit {
  _index: string;
  _id: string;
  _routing?: string;
  _seq_no: unknown;
  _primary_term: unknown;
  _source?: object;
}

export interface Shards {
  total: unknown;
  successful: unknown;
  failed: unknown;
}

interface Page {
  _scroll_id?: string;
  timed_out: boolean;
  _shards: Shards;
  hits: { hits: Hit[] };
}

/** Hidden and closed indices too, and an error where there is none. */
export const EVERY_INDEX = 'expand_wildcards=all&allow_no_indices=false&ignore_unavailable=false';

export const pathOf = (table: string): string => `/${encodeURIComponent(table)}`;

function foundOf(hit: Hit): Found<Hit> {
  const { _id, _index, _routing, _source } = hit;
  return { tree: treeOf({ ..._source, _id, _index, ...(_routing !== undefined && { _routing }) }), handle: hit };
}

/** Makes every write so far visible to searches. */
export async function refresh(client: SearchClient, table: string): Promise<void> {
  const path = `${pathOf(table)}/_refresh?${EVERY_INDEX}`;
  // A refresh waits a minute in silence for a shard that is unassigned. A search says so at once.
  const probe = `${pathOf(table)}/_search?${EVERY_INDEX}&allow_partial_search_results=false`;
  await client.call({ method: 'POST', path: probe, body: { size: 0, query: { match_none: {} } }, table });
  const { _shards } = await client.call<{ _shards: Shards }>({ method: 'POST', path, table });
  // A copy that is not assigned is in `total`, and is no failure.
  if (Number(_shards.failed) > 0) throw incomplete(client, table);
}

/** Through the table's own name, so that an alias's filter and routing hold. */
export async function* scroll(client: SearchClient, table: string, query: Query): AsyncGenerator<Found<Hit>[]> {
  const path = `${pathOf(table)}/_search?${EVERY_INDEX}&scroll=${KEEP_ALIVE}&allow_partial_search_results=false`;
  const body = { query, size: PAGE, sort: ['_doc'], seq_no_primary_term: true };
  let page = await client.call<Page>({ method: 'POST', path, body, table }, parseExactly);
  try {
    for (;;) {
      const { total, successful, failed } = page._shards;
      if (page.timed_out || Number(failed) > 0 || Number(successful) < Number(total)) throw incomplete(client, table);
      yield page.hits.hits.map(foundOf);
      if (page.hits.hits.length < PAGE) return;
      const next = { scroll: KEEP_ALIVE, scroll_id: page._scroll_id };
      page = await client.call<Page>({ method: 'POST', path: '/_search/scroll', body: next, table }, parseExactly);
    }
  } finally {
    // It would lapse by itself.
    await client
      .call({ method: 'DELETE', path: '/_search/scroll', body: { scroll_id: page._scroll_id } })
      .catch(() => {});
  }
}

function incomplete({ store }: SearchClient, table: string): PassingError {
  const message = `Not every shard of ${table} answered, so documents could be missed. It will be tried again.`;
  return new PassingError({ code: 'failed_shards', store, table, message });
}
