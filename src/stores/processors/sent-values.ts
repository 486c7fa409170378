import type { RemoteTask } from '../remote.js';
import { foldEmail } from '../values.js';

export function isEmailReference(reference: string): boolean {
  return /e-?mail(_?address)?$/i.test(reference);
}

/** Without repeats. An address that was given in one case and stored in another is one address. */
export function distinctValues(values: RemoteTask['values'], reference: string): string[] {
  const all = values[reference] ?? [];
  if (!isEmailReference(reference)) return [...new Set(all)];
  return [...new Map(all.map((value) => [foldEmail(value), value.trim()])).values()];
}

/** What `send` names and the subject has, and nothing else. */
export function sentValues(send: string[], values: RemoteTask['values']): Record<string, string[]> {
  const entries = send.map((reference) => [reference, distinctValues(values, reference)] as const);
  return Object.fromEntries(entries.filter(([, all]) => all.length > 0));
}

/** Such as `customer.email (1)`, for `plan`. */
export function describeSent(send: string[], values: RemoteTask['values']): string {
  const parts = Object.entries(sentValues(send, values)).map(([reference, all]) => `${reference} (${all.length})`);
  return parts.join(', ') || 'no values';
}
