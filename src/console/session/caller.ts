import { type UseQueryResult, useQuery } from '@tanstack/react-query';
import { createContext, use } from 'react';
import type { Scope } from '../../access/scopes.js';
import type { Caller } from '../../api/schemas/access.js';
import { call, credentials, Refused } from '../server/call.js';
import { polling, queries } from '../server/queries.js';

const KEY = ['session'];

export const CallerContext = createContext<Caller | undefined>(undefined);

export function useCaller(): Caller {
  const caller = use(CallerContext);
  if (!caller) throw new TypeError('This page belongs behind the sign-in');
  return caller;
}

export function useMay(): (scope: Scope) => boolean {
  const { scopes } = useCaller();
  return (scope) => scopes.includes(scope);
}

const currentCaller = (): Caller | null | undefined => queries.getQueryData(KEY);

/** What one person has read is dropped before the next sees the screen. */
export function setCaller(caller: Caller | null): void {
  const before = currentCaller();
  if (before && before.actor !== caller?.actor)
    queries.removeQueries({ predicate: ({ queryKey }) => queryKey[0] !== KEY[0] });
  credentials.csrfToken = caller?.csrfToken;
  queries.setQueryData(KEY, caller);
}

credentials.onSignedOut = () => setCaller(null);

/** Null when no one is signed in. Rights can depend on the hour, so it is read again now and then. */
export function useSession(): UseQueryResult<Caller | null> {
  return useQuery({
    queryKey: KEY,
    staleTime: 5000,
    refetchInterval: (query) => Boolean(query.state.data) && polling(60_000)(query),
    async queryFn() {
      const caller = await call<Caller>('GET', '/v1/session').catch((error: unknown) => {
        if (error instanceof Refused && error.status === 401) return null;
        throw error;
      });
      setCaller(caller);
      return caller;
    },
  });
}

/** For work that shows at once, and so must have its second factor before it begins. */
export async function stepUpIfStale(): Promise<void> {
  if (!(Date.parse(currentCaller()?.steppedUpUntil ?? '') > Date.now())) await credentials.stepUp?.();
}

export async function signOut(): Promise<void> {
  await call('DELETE', '/v1/session');
  setCaller(null);
}
