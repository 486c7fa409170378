import type { Problem } from '../../problem.js';
import { webUrl } from './endpoint-config.js';

/** Where a processor can answer. Undefined while EFFACE_PUBLIC_URL gives no usable address. */
export function callbackUrl(token: string): string | undefined {
  const base = process.env.EFFACE_PUBLIC_URL?.trim() ?? '';
  if (!webUrl.safeParse(base).success || /[?#]/.test(base)) return undefined;
  return `${base.replace(/\/+$/, '')}/v1/callbacks/${token}`;
}

export function missingPublicUrl(store: string): Problem {
  return {
    code: 'missing_public_url',
    store,
    message: `${store} has nowhere to send its answer. Set EFFACE_PUBLIC_URL, for the workers, to the address at which it can reach efface serve.`,
  };
}

export function checkPublicUrl(store: string): Problem[] {
  return callbackUrl('') ? [] : [missingPublicUrl(store)];
}
