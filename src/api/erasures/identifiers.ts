import { shownIdentifier } from '../../rights/classification/masks.js';
import type { Api } from '../api.js';

const MARK = '•••';

/** Enough to tell two requests apart, and too little to find the person. It does not show the length. */
export function mask(value: string): string {
  const [, local, ending = ''] = /^([^@]+)@[^@]*?(\.[a-z]{2,4})?$/i.exec(value.trim()) ?? [];
  const letters = [...(local ?? value.trim())];
  if (local) return `${letters.length > 2 ? letters[0] : ''}${MARK}@${MARK}${ending}`;
  return MARK + (letters.length >= 8 ? letters.slice(-2).join('') : '');
}

/** A request's identifiers, as their columns' classes and masks allow them to be shown. */
export async function asMarked(
  { ledger, site }: Api,
  id: string,
  identifiers: [string, string[]][],
  revealed = false,
): Promise<Record<string, string[]>> {
  const kind = (await ledger.requests.get(id))?.subject ?? '';
  const { map } = await site.use(async (current) => current).catch(() => site.latest);
  const shown = (name: string, value: string): string => shownIdentifier(map, { kind, name, value }, mask, revealed);
  return Object.fromEntries(identifiers.map(([name, values]) => [name, values.map((value) => shown(name, value))]));
}
