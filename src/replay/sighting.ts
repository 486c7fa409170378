import type { Fingerprinter } from '../engine/fingerprints.js';
import type { Subject } from '../engine/job.js';
import type { Site } from '../engine/site.js';
import type { Tombstone, Tombstones } from '../ledger/tombstones.js';
import type { Verdict } from './judge.js';
import type { Match } from './report.js';

/** A match with all that it takes to erase it. It holds personal data, so it stays in this process or the vault. */
export interface Sighting {
  match: Match;
  verdict: Verdict;
  subject(): Promise<Subject>;
}

export interface Scan {
  site: Site;
  tombstones: Tombstones;
  /** By the id of their key. */
  fingerprinters: Map<string, Fingerprinter>;
  signal?: AbortSignal;
}

export interface Hit<Item> {
  item: Item;
  /** Oldest first, each with the fingerprinter of its own key. */
  tombstones: { tombstone: Tombstone; fingerprint: Fingerprinter }[];
}

/** The items that share a fingerprint with some tombstone, in one query to the ledger. */
export async function hitsAmong<Item>(
  { tombstones, fingerprinters, signal }: Scan,
  items: Item[],
  fingerprintsOf: (item: Item, fingerprint: Fingerprinter) => string[],
): Promise<Hit<Item>[]> {
  signal?.throwIfAborted();
  const prints = items.map((item) => [...fingerprinters.values()].flatMap((one) => fingerprintsOf(item, one)));
  const found = await tombstones.matching(prints.flat());
  const places = new Map<string, number[]>();
  for (const [at, { key, identifiers }] of found.entries()) {
    for (const print of [key ?? [], ...Object.values(identifiers)].flat()) {
      places.set(print, [...(places.get(print) ?? []), at]);
    }
  }
  return items.flatMap((item, index) => {
    const own = [...new Set(prints[index]?.flatMap((print) => places.get(print) ?? []))].sort((a, b) => a - b);
    const matching = own.flatMap((at) => {
      const tombstone = found[at];
      const fingerprint = fingerprinters.get(tombstone?.fingerprintKeyId ?? '');
      return tombstone && fingerprint ? [{ tombstone, fingerprint }] : [];
    });
    return matching.length > 0 ? [{ item, tombstones: matching }] : [];
  });
}

/** Made under the tombstone's own key, so that a decision still holds after an import into another ledger. */
export function matchId(fingerprint: Fingerprinter, ...parts: unknown[]): string {
  return fingerprint('$replay', '$match', JSON.stringify(parts)).slice(0, 16);
}

/** Returned before undecided, and undecided before a newcomer. */
export function byCertainty({ verdict: left }: Sighting, { verdict: right }: Sighting): number {
  const rank = (verdict: Verdict): number => (!verdict.doubt ? 0 : verdict.needsDecision ? 1 : 2);
  return rank(left) - rank(right);
}
