import { ASKED, pinnedSubject } from '../../activities/dossier.js';
import type { Ledger } from '../../ledger/ledger.js';
import { subjectFields } from '../schemas/common.js';

const MARK = '•••';

/** From the vault, so there are none once the request's key is destroyed. */
export async function identifiersOf(ledger: Ledger, id: string): Promise<Record<string, string[]>> {
  const pinned = await pinnedSubject(ledger, id);
  if (pinned) return pinned.identifiers;
  const asked = await ledger.vault.get<{ identifiers?: unknown }>(id, ASKED);
  const given = subjectFields.identifiers.safeParse(asked?.identifiers).data ?? {};
  return Object.fromEntries(Object.entries(given).map(([name, value]) => [name, [value]]));
}

/** Enough to tell two requests apart, and too little to find the person. It does not show the length. */
export function mask(value: string): string {
  const [, local, ending = ''] = /^([^@]+)@[^@]*?(\.[a-z]{2,4})?$/i.exec(value.trim()) ?? [];
  const letters = [...(local ?? value.trim())];
  if (local) return `${letters.length > 2 ? letters[0] : ''}${MARK}@${MARK}${ending}`;
  return MARK + (letters.length >= 8 ? letters.slice(-2).join('') : '');
}
