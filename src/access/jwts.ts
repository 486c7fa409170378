import { createRemoteJWKSet, decodeJwt, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from 'jose';
import { PassingError } from '../errors.js';
import type { Ledger } from '../ledger/ledger.js';
import { groupGrants, providerSubject, verifiedEmail, wordsOf } from './claims.js';
import { grantsOf, type People } from './people.js';
import type { Principal } from './principal.js';
import { Refusal } from './refusal.js';
import { SCOPES } from './scopes.js';
import { digestOf } from './secrets.js';
import type { Issuer } from './settings.js';

const ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512', 'EdDSA'];
const SKEW_SECONDS = 5;

/** Bearer tokens from the issuers that the settings name. Keys come from the settings' URL, never from a token's. */
export class Jwts {
  private readonly issuers: (Issuer & { keys: JWTVerifyGetKey })[];

  constructor(
    private readonly ledger: Ledger,
    private readonly people: People,
    issuers: Issuer[],
  ) {
    this.issuers = issuers.map((issuer) => ({ ...issuer, keys: remoteKeys(issuer.jwksUrl) }));
  }

  async principal(token: string): Promise<Principal | undefined> {
    try {
      const { iss } = decodeJwt(token);
      const trusted = this.issuers.find(({ issuer }) => issuer === iss);
      if (!trusted) return undefined;
      const { issuer, audience, keys } = trusted;
      const { payload } = await jwtVerify(token, keys, {
        issuer,
        audience,
        algorithms: ALGORITHMS,
        clockTolerance: SKEW_SECONDS,
        requiredClaims: ['exp', 'sub'],
      });
      return await this.holderOf(payload, trusted);
    } catch (error) {
      if (error instanceof errors.JWTExpired)
        throw new Refusal(401, 'token_expired', 'The JWT is expired. Get a new one.');
      if (error instanceof errors.JOSEError) return undefined;
      throw error;
    }
  }

  private async holderOf(claims: JWTPayload, issuer: Issuer): Promise<Principal | undefined> {
    if (typeof claims.sub !== 'string' || !/^\P{C}{1,190}$/u.test(claims.sub)) return undefined;
    const subject = providerSubject(issuer.issuer, claims.sub);
    const email = verifiedEmail(claims, issuer);
    const person =
      (await this.ledger.prisma.person.findUnique({ where: { providerSubject: subject } })) ??
      (email ? await this.people.find(email) : undefined);
    if (person?.disabled) return undefined;
    if (person) await this.people.noteUse(person);
    const claimed = wordsOf(claims.scope ?? claims.scp);
    const scopes = SCOPES.filter((scope) => claimed.includes(scope));
    const id = `jwt-${digestOf(this.ledger, 'jwt', subject).slice(0, 32)}`;
    return {
      id: person?.id ?? id,
      personId: person?.id,
      via: 'jwt',
      expiresAt: new Date((claims.exp ?? 0) * 1000),
      actor: person?.email ?? email ?? `${issuer.name}:${claims.sub}`,
      grants: [...groupGrants(claims, issuer), ...(scopes.length > 0 ? [{ scopes }] : [])],
      ceiling: person && grantsOf(person),
      unattended: issuer.unattended && !person && !email,
    };
  }
}

/** Tells an issuer that is down from a token that is bad. */
function remoteKeys(url: string): JWTVerifyGetKey {
  const keys = createRemoteJWKSet(new URL(url));
  return (header, token) =>
    keys(header, token).catch((error) => {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
      const message = "The issuer's keys cannot be fetched. Check that it is up, and jwksUrl in the settings.";
      throw new PassingError({ code: 'issuer_unavailable', message });
    });
}
