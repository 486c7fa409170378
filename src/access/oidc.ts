import * as openid from 'openid-client';
import { errorLabel, PassingError } from '../errors.js';
import type { Ledger } from '../ledger/ledger.js';
import { storableText } from '../ledger/storable-text.js';
import { groupGrants, providerSubject, verifiedEmail } from './claims.js';
import { readGrants, storedGrants } from './grants.js';
import type { People, PersonRow } from './people.js';
import { Refusal } from './refusal.js';
import { lock, tryUnlock } from './secrets.js';
import type { OidcSettings } from './settings.js';

export const ERRAND_SECONDS = 600;

/** What ties the provider's answer to the browser that left for it. It travels, encrypted, in a cookie. */
interface Errand {
  expectedState: string;
  expectedNonce: string;
  pkceCodeVerifier: string;
  until: number;
  /** The console's page to go to afterwards. */
  next: string;
}

const failed = (): Refusal => new Refusal(401, 'oidc_failed', 'The sign-in was refused or took too long. Try again.');
const unknown = (): Refusal =>
  new Refusal(403, 'not_invited', 'You have no account here. Ask an admin to invite your verified email address.');

/** The authorization code flow, with PKCE. */
export class Oidc {
  private discovered?: Promise<openid.Configuration>;

  constructor(
    private readonly ledger: Ledger,
    private readonly people: People,
    private readonly settings: OidcSettings,
  ) {}

  async begin(redirectUri: string, next: string): Promise<{ url: string; errand: string }> {
    const errand: Errand = {
      expectedState: openid.randomState(),
      expectedNonce: openid.randomNonce(),
      pkceCodeVerifier: openid.randomPKCECodeVerifier(),
      until: Date.now() + ERRAND_SECONDS * 1000,
      next,
    };
    const url = openid.buildAuthorizationUrl(await this.provider(), {
      redirect_uri: redirectUri,
      scope: this.settings.scope,
      state: errand.expectedState,
      nonce: errand.expectedNonce,
      code_challenge: await openid.calculatePKCECodeChallenge(errand.pkceCodeVerifier),
      code_challenge_method: 'S256',
    });
    return { url: url.href, errand: lock(this.ledger, 'oidc', JSON.stringify(errand)).toString('base64url') };
  }

  async finish(returnedTo: URL, cookie = ''): Promise<{ person: PersonRow; next: string }> {
    const text = tryUnlock(this.ledger, 'oidc', Buffer.from(cookie, 'base64url'));
    const { until, next, ...checks }: Errand = JSON.parse(text ?? '{"until":0}');
    if (until < Date.now()) throw failed();
    const provider = await this.provider();
    const claims = await claimsFrom(provider, returnedTo, checks).catch(() => undefined);
    if (!claims) throw failed();
    return { person: await this.personOf(claims), next };
  }

  private async personOf(claims: openid.IDToken): Promise<PersonRow> {
    const { person: table, invitation } = this.ledger.prisma;
    const subject = providerSubject(claims.iss, claims.sub);
    const grants = groupGrants(claims, this.settings);
    const email = verifiedEmail(claims, this.settings);
    const name = typeof claims.name === 'string' ? storableText(claims.name).slice(0, 200) : undefined;
    const person =
      (await table.findUnique({ where: { providerSubject: subject } })) ??
      (email ? await this.people.find(email) : undefined) ??
      (email && grants.length > 0 ? await this.people.add({ email, name, grants: [] }, email) : undefined);
    // An address that has passed to someone else does not bring the account with it.
    if (!person || person.disabled || (person.providerSubject ?? subject) !== subject) throw unknown();
    await invitation.deleteMany({ where: { personId: person.id } });
    if (JSON.stringify(grants) !== JSON.stringify(readGrants(person.providerGrants))) {
      const detail = { person: person.id, email: person.email, providerGrants: grants };
      await this.ledger.audit.append({ event: 'person_changed', actor: claims.iss, detail });
    }
    const data = { providerSubject: subject, providerGrants: storedGrants(grants) };
    return table.update({ where: { id: person.id }, data });
  }

  private provider(): Promise<openid.Configuration> {
    const { issuer, clientId, clientSecret } = this.settings;
    const authentication = clientSecret ? openid.ClientSecretBasic(clientSecret) : openid.None();
    // The settings take plain HTTP only for loopback.
    const execute = [
      openid.enableNonRepudiationChecks,
      ...(/^http:/i.test(issuer) ? [openid.allowInsecureRequests] : []),
    ];
    this.discovered ??= openid.discovery(new URL(issuer), clientId, {}, authentication, { execute }).catch((error) => {
      this.discovered = undefined;
      const message = `The sign-in provider does not answer as one (${errorLabel(error)}). Check oidc.issuer in the settings.`;
      throw new PassingError({ code: 'issuer_unavailable', message });
    });
    return this.discovered;
  }
}

async function claimsFrom(
  provider: openid.Configuration,
  returnedTo: URL,
  checks: Omit<Errand, 'until' | 'next'>,
): Promise<openid.IDToken | undefined> {
  const tokens = await openid.authorizationCodeGrant(provider, returnedTo, checks);
  const claims = tokens.claims();
  if (!claims || claims.email || !provider.serverMetadata().userinfo_endpoint) return claims;
  return { ...(await openid.fetchUserInfo(provider, tokens.access_token, claims.sub)), ...claims };
}
