import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { addDuration, parseDuration } from '../duration.js';
import type { ApiToken as TokenRow } from '../ledger/generated/client.js';
import { mapPage, readByTime } from '../ledger/keyset.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Page, PageRequest } from '../ledger/page.js';
import { type Grant, grantSchema, readGrants, storedGrants } from './grants.js';
import { grantsOf, isStale, type People, type PersonRow } from './people.js';
import type { Principal } from './principal.js';
import { badField, notFound, Refusal } from './refusal.js';
import { digestOf, newSecret } from './secrets.js';

export const TOKEN_PREFIX = 'efface_';

export const tokenSchema = z
  .object({
    id: z.string(),
    name: z.string(),
    owner: z.string().optional().describe('The person as whom it acts'),
    state: z.enum(['active', 'expired', 'revoked']),
    grants: z.array(grantSchema),
    unattended: z.boolean().describe('It needs no second factor'),
    createdBy: z.string(),
    createdAt: z.string(),
    expiresAt: z.string(),
    lastUsedAt: z.string().optional(),
  })
  .meta({ id: 'Token' });
export type Token = z.output<typeof tokenSchema>;

export interface NewToken {
  name: string;
  grants: Grant[];
  expiresIn?: string;
  /** A person's id or email. */
  owner?: string;
  unattended?: boolean;
}

/** A token that was ours. The audit log can say whose. */
export class LapsedToken extends Refusal {
  constructor(
    readonly holder: Principal,
    state: string,
  ) {
    super(401, `token_${state}`, `The token is ${state}. Make a new one with efface tokens create.`);
  }
}

export class Tokens {
  constructor(
    private readonly ledger: Ledger,
    private readonly people: People,
  ) {}

  /** The secret is given this once. Only its digest is kept. */
  async create(wanted: NewToken, by: string): Promise<Token & { secret: string }> {
    const { name, grants, expiresIn = '90d', unattended = false } = wanted;
    if (!/^[\p{L}\p{N}][\p{L}\p{N} ._-]{0,62}$/u.test(name))
      throw badField('name', "A token's name has up to 63 letters, digits, spaces, dots and dashes.");
    if (grants.every(({ deny }) => deny)) throw badField('grants', 'Give the token a role or scopes.');
    if (unattended && wanted.owner) throw badField('unattended', "A person's token cannot skip the second factor.");
    const now = new Date();
    const expiresAt = parseDuration(expiresIn) && addDuration(now, expiresIn);
    if (!expiresAt || !(expiresAt > now && expiresAt <= addDuration(now, '366d')))
      throw badField('expiresIn', 'A token lasts at most a year. Write a duration such as 12h or 90d.');
    const owner = wanted.owner === undefined ? undefined : await this.people.find(wanted.owner);
    if (wanted.owner !== undefined && !owner) throw badField('owner', 'No one has that email. See efface people list.');

    const secret = newSecret(TOKEN_PREFIX);
    const id = `token-${randomUUID()}`;
    return this.ledger.transaction(async (queries) => {
      const row = await queries.apiToken.create({
        data: {
          id,
          name,
          expiresAt,
          unattended,
          ownerId: owner?.id,
          createdBy: by,
          grants: storedGrants(grants),
          digest: digestOf(this.ledger, 'token', secret),
        },
      });
      const detail = { token: id, name, owner: owner?.email, grants, unattended, expiresAt };
      await this.ledger.audit.appendWithin(queries, [{ event: 'token_created', actor: by, detail }]);
      return { ...toToken({ ...row, owner: owner ?? null }), secret };
    });
  }

  async list(request: PageRequest = {}): Promise<Page<Token>> {
    const page = await readByTime(request, ['createdAt', 'desc'], (window) =>
      this.ledger.prisma.apiToken.findMany({ ...window, include: { owner: true } }),
    );
    return mapPage(page, toToken);
  }

  revoke(id: string, by: string): Promise<Token> {
    return this.ledger.transaction(async (queries) => {
      const { count } = await queries.apiToken.updateMany({
        where: { id, revokedAt: null },
        data: { revokedAt: new Date() },
      });
      const row = await queries.apiToken.findUnique({ where: { id }, include: { owner: true } });
      if (!row) throw notFound('token');
      const entry = { event: 'token_revoked', actor: by, detail: { token: id, name: row.name } };
      if (count > 0) await this.ledger.audit.appendWithin(queries, [entry]);
      return toToken(row);
    });
  }

  async principal(secret: string): Promise<Principal | undefined> {
    const { apiToken: table } = this.ledger.prisma;
    const row = await table.findUnique({ where: { digest: digestOf(this.ledger, 'token', secret) } });
    if (!row) return undefined;
    const { id, name, expiresAt, unattended } = row;
    const owner = row.ownerId ? await this.people.get(row.ownerId) : null;
    const principal: Principal = {
      id,
      credential: id,
      via: 'token',
      actor: `token:${name}`,
      expiresAt,
      unattended,
      grants: readGrants(row.grants),
      ...(owner && { id: owner.id, personId: owner.id, actor: owner.email, ceiling: grantsOf(owner) }),
    };
    const state = stateOf({ ...row, owner });
    if (state !== 'active') throw new LapsedToken(principal, state);
    if (isStale(row.lastUsedAt)) await table.update({ where: { id }, data: { lastUsedAt: new Date() } });
    if (owner) await this.people.noteUse(owner);
    return principal;
  }
}

type OwnedRow = TokenRow & { owner: PersonRow | null };

function stateOf({ revokedAt, expiresAt, owner }: OwnedRow): Token['state'] {
  if (revokedAt || owner?.disabled) return 'revoked';
  return expiresAt.getTime() <= Date.now() ? 'expired' : 'active';
}

function toToken(row: OwnedRow): Token {
  const { id, name, unattended, createdBy } = row;
  return {
    id,
    name,
    unattended,
    createdBy,
    owner: row.owner?.email,
    state: stateOf(row),
    grants: readGrants(row.grants),
    createdAt: row.createdAt.toISOString(),
    expiresAt: row.expiresAt.toISOString(),
    lastUsedAt: row.lastUsedAt?.toISOString(),
  };
}
