import type { ChangeEvent } from 'react';
import { useSearchParams } from 'wouter';

interface Filters {
  get(name: string): string | undefined;
  /** The props that tie a field to the filter of that name. */
  bind(
    name: string,
    fallback?: string,
  ): { name: string; value: string; onChange(event: ChangeEvent<{ value: string }>): void };
  any: boolean;
}

/** Filters live in the address, so that a view can be linked to and survives going back. */
export function useFilters(): Filters {
  const [params, setParams] = useSearchParams();
  const set = (name: string, value: string): void => {
    const next = new URLSearchParams(params);
    if (value) next.set(name, value);
    else next.delete(name);
    setParams(next, { replace: true });
  };
  return {
    any: params.size > 0,
    get: (name) => params.get(name)?.trim() || undefined,
    bind: (name, fallback = '') => ({
      name,
      value: params.get(name) ?? fallback,
      onChange: ({ target }) => set(name, target.value),
    }),
  };
}
