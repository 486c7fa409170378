import { keepPreviousData, QueryClient, type UseQueryResult, useQuery } from '@tanstack/react-query';
import { useState } from 'react';
import type { Page } from '../../api/schemas/common.js';
import { call, type Query, Refused, type send, withQuery } from './call.js';

export const queries = new QueryClient({
  defaultOptions: {
    queries: {
      networkMode: 'always',
      retry: (failures, error) =>
        failures < 1 && !(error instanceof Refused && error.status >= 400 && error.status < 500),
    },
    // A decision is never queued to be sent later, when no one is looking.
    mutations: { networkMode: 'always' },
  },
});

const UNATTENDED_MS = 10 * 60_000;
let lastTouched = Date.now();

for (const type of ['pointermove', 'pointerdown', 'keydown']) {
  window.addEventListener(type, () => {
    const wasUnattended = Date.now() - lastTouched > UNATTENDED_MS;
    lastTouched = Date.now();
    if (wasUnattended) void queries.invalidateQueries();
  });
}

/** It stops on an unattended screen, so that the session can lapse, and after a denial, since each one is audited. */
export function polling(every: number | undefined): (query: { state: { error: Error | null } }) => number | false {
  return ({ state: { error } }) => {
    const isDenied = error instanceof Refused && [401, 403, 404].includes(error.status);
    return every !== undefined && !isDenied && Date.now() - lastTouched < UNATTENDED_MS && every;
  };
}

interface ReadOptions {
  /** Read it again this often, in milliseconds. */
  every?: number;
  enabled?: boolean;
  /** Show what was there while a new address loads. */
  keepPrevious?: boolean;
}

/** The address is also the key in the cache. */
export function useRead<Data>(
  address: string,
  { every, enabled, keepPrevious }: ReadOptions = {},
): UseQueryResult<Data> {
  return useQuery({
    queryKey: [address],
    queryFn: () => call<Data>('GET', address),
    refetchInterval: polling(every),
    enabled,
    placeholderData: keepPrevious ? keepPreviousData : undefined,
  });
}

/** Makes a change, then reads again what is on the screen, whether the change was taken or not. */
export async function change<Result = void>(...given: Parameters<typeof send>): Promise<Result> {
  try {
    return await call<Result>(...given);
  } finally {
    void queries.invalidateQueries();
  }
}

export interface Paged<Item> {
  query: UseQueryResult<Page<Item>>;
  number: number;
  back?: () => void;
  forward?: () => void;
}

const PAGE_SIZE = 25;

/** A change of filters goes back to the first page. */
export function usePaged<Item>(address: string, filters: Query = {}, every?: number): Paged<Item> {
  const list = withQuery(address, filters);
  const [trail, setTrail] = useState({ list, cursors: [] as string[] });
  const cursors = trail.list === list ? trail.cursors : [];
  const page = withQuery(address, { ...filters, limit: PAGE_SIZE, cursor: cursors.at(-1) });
  const query = useRead<Page<Item>>(page, { every, keepPrevious: true });
  const next = query.isPlaceholderData ? undefined : query.data?.next;
  return {
    query,
    number: cursors.length + 1,
    back: cursors.length > 0 ? () => setTrail({ list, cursors: cursors.slice(0, -1) }) : undefined,
    forward: next ? () => setTrail({ list, cursors: [...cursors, next] }) : undefined,
  };
}
