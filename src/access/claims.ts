import type { Grant } from './grants.js';
import { emailSchema } from './people.js';
import type { Issuer } from './settings.js';

// What a provider says of someone, in a JWT or at sign-in.

type Claims = Record<string, unknown>;

export function wordsOf(claim: unknown): string[] {
  if (Array.isArray(claim)) return claim.filter((word) => typeof word === 'string');
  return typeof claim === 'string' ? claim.split(' ') : [];
}

export function groupGrants(claims: Claims, { groups, groupsClaim }: Pick<Issuer, 'groups' | 'groupsClaim'>): Grant[] {
  // One group may come as plain text, with spaces in its name.
  const theirs = [claims[groupsClaim]].flat();
  return Object.entries(groups).flatMap(([group, role]) => (theirs.includes(group) ? [{ role }] : []));
}

/** Some providers let anyone type any address, so only a verified one says who this is. */
export function verifiedEmail(
  { email, email_verified: verified }: Claims,
  { trustEmail }: Pick<Issuer, 'trustEmail'>,
): string | undefined {
  return String(verified ?? trustEmail) === 'true' ? emailSchema.safeParse(email).data : undefined;
}

export const providerSubject = (issuer: string, subject: string): string => JSON.stringify([issuer, subject]);
