export type BytesTest = (bytes: Buffer, start: number, end: number) => boolean;

const LEAST_LENGTH = 4;
const SLOT_BITS = 18;

/** A fixed random number for each byte, the same for both cases of a letter. */
const GEAR = Int32Array.from({ length: 256 }, (_, byte) => {
  const folded = byte >= 65 && byte <= 90 ? byte + 32 : byte;
  const spread = Math.imul(folded + 1, 0x9e3779b1);
  return Math.imul(spread ^ (spread >>> 15), 0x85ebca6b) ^ (spread >>> 13);
});

/**
 * Makes a test of whether a row's bytes may hold one of these lower-case fragments, in any case. It never misses one,
 * and takes the same time for a hundred as for one. Undefined when only decoding the row could tell.
 */
export function fragmentFilter(fragments: string[]): BytesTest | undefined {
  // Other characters may be escaped, or spelt in another character set, so only the longest plain stretch is looked for.
  const probes = fragments.map((text) =>
    text.split(/[^\w@.+%-]/).reduce((long, part) => (part.length > long.length ? part : long)),
  );
  const shortest = probes.reduce((least, { length }) => Math.min(least, length), 32);
  if (shortest < LEAST_LENGTH) return undefined;
  // Each byte is shifted out of the hash within the length of the shortest probe.
  const shift = Math.ceil(32 / shortest);
  const slots = new Uint8Array(2 ** SLOT_BITS);
  const byHash = new Map<number, string[]>();
  for (const probe of probes) {
    const hash = Buffer.from(probe).reduce((sum, byte) => ((sum << shift) + (GEAR[byte] as number)) | 0, 0);
    slots[hash >>> (32 - SLOT_BITS)] = 1;
    byHash.set(hash, [...(byHash.get(hash) ?? []), probe]);
  }
  const endsAt = (bytes: Buffer, end: number, hash: number): boolean =>
    byHash.get(hash)?.some((probe) => bytes.toString('latin1', end - probe.length, end).toLowerCase() === probe) ??
    false;
  return (bytes, start, end) => {
    for (let at = start, hash = 0; at < end; at++) {
      hash = ((hash << shift) + (GEAR[bytes[at] as number] as number)) | 0;
      if (slots[hash >>> (32 - SLOT_BITS)] === 1 && endsAt(bytes, at + 1, hash)) return true;
    }
    return false;
  };
}
