import { Access } from '../access/access.js';
import { type Grant, grantsSchema } from '../access/grants.js';
import { type Invited, welcomeLink } from '../access/invitations.js';
import { emailSchema } from '../access/people.js';
import { ROLES, SCOPES } from '../access/scopes.js';
import { checked } from '../api/input.js';
import { loadSettings, type Settings } from '../api/settings.js';
import { UsageError } from '../errors.js';
import { suggestion } from '../suggestion.js';
import { actorOf } from './actor.js';
import { DEFAULT_PORT } from './commands/serve.js';
import { withLedger } from './ledger-session.js';
import type { GlobalOptions } from './options.js';
import { note, printResult, table } from './output.js';

export interface AccessOptions {
  by?: string;
  settings?: string;
}

export interface GrantOptions extends AccessOptions {
  role?: string[];
  scope?: string[];
  deny?: string[];
  subject?: string[];
  network?: string[];
  hours?: string;
  timezone?: string;
}

export interface TokenOptions extends GrantOptions {
  expires?: string;
  owner?: string;
  unattended?: boolean;
}

type With<Options> = Options & GlobalOptions;

async function withAccess(
  options: AccessOptions,
  work: (access: Access, settings: Settings) => Promise<void>,
): Promise<void> {
  const settings = await loadSettings(options.settings);
  return withLedger((ledger) => work(new Access(ledger, settings), settings));
}

function grantsOf({
  role: roles = [],
  scope: scopes,
  deny,
  subject: subjects,
  network: networks,
  hours,
  timezone,
}: GrantOptions): Grant[] {
  const requireKnown = (what: string, given: string[], known: readonly string[]): void => {
    const unknown = given.find((name) => !known.includes(name));
    if (unknown) throw new UsageError(`There is no ${what} ${unknown}.${suggestion(unknown, known)}`);
  };
  requireKnown('role', roles, ROLES);
  requireKnown('scope', [...(scopes ?? []), ...(deny ?? [])], SCOPES);
  if (roles.length === 0 && !scopes) throw new UsageError(`Give --role (${ROLES.join(', ')}) or --scope.`);
  if (timezone && !hours) throw new UsageError('--timezone goes with --hours.');
  const [from, to] = hours?.split(/-(.*)/) ?? [];
  const conditions = { subjects, networks, hours: hours === undefined ? undefined : { from, to, timezone } };
  const allowed = [...roles.map((role) => ({ role })), ...(scopes ? [{ scopes }] : [])];
  const denied = deny ? [{ scopes: deny, deny: true }] : [];
  return checked(grantsSchema, [...allowed.map((rights) => ({ ...rights, ...conditions })), ...denied]);
}

function describeGrants(grants: Grant[]): string {
  const describe = ({ deny, role, scopes, subjects, networks, hours }: Grant): string =>
    [
      deny && 'not',
      role,
      scopes?.join(','),
      subjects && `for ${subjects.join(',')}`,
      networks && `from ${networks.join(',')}`,
      hours && `at ${hours.from}-${hours.to} ${hours.timezone} ${hours.days?.join(',') ?? ''}`.trim(),
    ]
      .filter(Boolean)
      .join(' ');
  return grants.map(describe).join('; ');
}

const day = (time?: string): string => time?.slice(0, 10) ?? 'never';

export function createToken(options: With<TokenOptions>, name: string): Promise<void> {
  const { expires: expiresIn, owner, unattended } = options;
  const grants = grantsOf(options);
  return withAccess(options, async ({ tokens }) => {
    const token = await tokens.create({ name, grants, expiresIn, owner, unattended }, actorOf(options));
    note(`Made ${token.id}, which expires on ${day(token.expiresAt)}. It is not shown again.`);
    printResult(options, token, ({ secret }) => secret);
  });
}

export function listTokens(options: GlobalOptions): Promise<void> {
  return withAccess({}, async (access) => {
    printResult(options, { tokens: (await access.tokens.list()).items }, ({ tokens }) => {
      const rows = tokens.map(({ id, name, owner, state, expiresAt, lastUsedAt, grants }) => [
        id,
        name,
        owner,
        state,
        day(expiresAt),
        day(lastUsedAt),
        describeGrants(grants),
      ]);
      return rows.length === 0
        ? 'No tokens.'
        : table([['TOKEN', 'NAME', 'OWNER', 'STATE', 'EXPIRES', 'USED', 'RIGHTS'], ...rows]);
    });
  });
}

export function revokeToken(options: With<AccessOptions>, id: string): Promise<void> {
  return withAccess(options, async ({ tokens }) => {
    printResult(options, await tokens.revoke(id, actorOf(options)), ({ name }) => `Revoked ${name}.`);
  });
}

function printLink(options: GlobalOptions, { publicUrl, passwords }: Settings, { secret, ...invited }: Invited): void {
  const url = publicUrl ?? `http://127.0.0.1:${DEFAULT_PORT}`;
  if (!publicUrl) note('If the console is at another address, set EFFACE_PUBLIC_URL or change the start of the link.');
  printResult(
    options,
    { ...invited, link: passwords ? welcomeLink(url, secret) : `${url}/sign-in` },
    ({ link }) => link,
  );
}

export function invite(options: With<GrantOptions>, email: string): Promise<void> {
  const person = { email: checked(emailSchema, email), grants: grantsOf(options) };
  return withAccess(options, async ({ invitations }, settings) =>
    printLink(options, settings, await invitations.invite(person, actorOf(options))),
  );
}

export function reset(options: With<AccessOptions>, email: string): Promise<void> {
  return withAccess(options, async ({ invitations }, settings) =>
    printLink(options, settings, await invitations.reset(email, actorOf(options))),
  );
}

export function grant(options: With<GrantOptions>, email: string): Promise<void> {
  const grants = grantsOf(options);
  return withAccess(options, async ({ people }) => {
    const person = await people.change(email, { grants }, actorOf(options));
    printResult(options, person, () => `${person.email}: ${describeGrants(grants)}`);
  });
}

export function setDisabled(options: With<AccessOptions>, email: string, disabled: boolean): Promise<void> {
  return withAccess(options, async ({ people }) => {
    const person = await people.change(email, { disabled }, actorOf(options));
    printResult(options, person, () => `${person.email} is ${person.state}.`);
  });
}

export function listPeople(options: GlobalOptions): Promise<void> {
  return withAccess({}, async (access) => {
    printResult(options, { people: (await access.people.list()).items }, ({ people }) => {
      const rows = people.map(({ email, state, lastUsedAt, grants, providerGrants }) => [
        email,
        state,
        day(lastUsedAt),
        describeGrants([...grants, ...providerGrants]),
      ]);
      return rows.length === 0 ? 'No people.' : table([['EMAIL', 'STATE', 'SEEN', 'RIGHTS'], ...rows]);
    });
  });
}

export function review(options: With<AccessOptions>): Promise<void> {
  return withAccess(options, async (access) => {
    printResult(options, await access.review(), ({ entries }) => {
      const rows = entries.map(({ kind, name, lastUsedAt, flags, grants }) => [
        kind,
        name,
        day(lastUsedAt),
        flags.join(','),
        describeGrants(grants),
      ]);
      return rows.length === 0 ? 'No one has access.' : table([['KIND', 'NAME', 'USED', 'FLAGS', 'RIGHTS'], ...rows]);
    });
  });
}
