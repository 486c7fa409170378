import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { addDuration, durationMs } from '../duration.js';
import { mapPage, readByTime } from '../ledger/keyset.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Page, PageRequest } from '../ledger/page.js';
import { grantsOf, type People, type PersonRow } from './people.js';
import type { Principal } from './principal.js';
import { notFound } from './refusal.js';
import { digestOf, newSecret } from './secrets.js';
import type { AccessSettings } from './settings.js';

export const sessionSchema = z
  .object({
    id: z.string(),
    personId: z.string(),
    email: z.string(),
    address: z.string(),
    createdAt: z.string(),
    lastUsedAt: z.string(),
    expiresAt: z.string(),
  })
  .meta({ id: 'Session' });
export type Session = z.output<typeof sessionSchema>;

/** Each call reads its session from the ledger, so ending one takes effect at once, on every server. */
export class Sessions {
  constructor(
    private readonly ledger: Ledger,
    private readonly people: People,
    private readonly lifetimes: AccessSettings['sessions'],
  ) {}

  /** Gives the secret for the cookie. */
  async open(person: PersonRow, method: 'password' | 'oidc' | 'link', address: string): Promise<string> {
    const { prisma, audit } = this.ledger;
    const [id, secret, now] = [`session-${randomUUID()}`, newSecret(), new Date()];
    await prisma.session.deleteMany({ where: { expiresAt: { lt: now } } });
    await audit.append({ event: 'signed_in', actor: person.email, detail: { session: id, method, address } });
    await prisma.session.create({
      data: {
        id,
        address,
        personId: person.id,
        createdAt: now,
        lastUsedAt: now,
        digest: digestOf(this.ledger, 'session', secret),
        expiresAt: addDuration(now, this.lifetimes.longest),
      },
    });
    return secret;
  }

  async principal(secret: string): Promise<Principal | undefined> {
    const { session: table } = this.ledger.prisma;
    const where = { digest: digestOf(this.ledger, 'session', secret), ...this.live() };
    const row = await table.findFirst({ where, include: { person: true } });
    if (!row || row.person.disabled) return undefined;
    const { id, person, createdAt, expiresAt, steppedUpUntil } = row;
    if (Date.now() - row.lastUsedAt.getTime() > durationMs(this.lifetimes.idle) / 60)
      await table.updateMany({ where: { id }, data: { lastUsedAt: new Date() } });
    await this.people.noteUse(person);
    return {
      id: person.id,
      personId: person.id,
      actor: person.email,
      via: 'session',
      credential: id,
      grants: grantsOf(person),
      issuedAt: createdAt,
      expiresAt,
      steppedUpUntil: steppedUpUntil ?? undefined,
    };
  }

  csrfToken(sessionId: string): string {
    return digestOf(this.ledger, 'csrf', sessionId);
  }

  async stepUp(id: string): Promise<Date> {
    const steppedUpUntil = addDuration(Date.now(), this.lifetimes.stepUp);
    await this.ledger.prisma.session.updateMany({ where: { id }, data: { steppedUpUntil } });
    return steppedUpUntil;
  }

  async list(request: PageRequest = {}): Promise<Page<Session>> {
    const page = await readByTime(request, ['createdAt', 'desc'], (window) =>
      this.ledger.prisma.session.findMany({
        ...window,
        where: { ...window.where, ...this.live() },
        include: { person: true },
      }),
    );
    return mapPage(page, ({ id, personId, person, address, createdAt, lastUsedAt, expiresAt }) => ({
      id,
      personId,
      address,
      email: person.email,
      createdAt: createdAt.toISOString(),
      lastUsedAt: lastUsedAt.toISOString(),
      expiresAt: expiresAt.toISOString(),
    }));
  }

  async end(id: string, by: string): Promise<void> {
    const { count } = await this.ledger.prisma.session.deleteMany({ where: { id } });
    if (count === 0) throw notFound('session');
    await this.ledger.audit.append({ event: 'session_ended', actor: by, detail: { session: id } });
  }

  private live() {
    const now = new Date();
    return { expiresAt: { gt: now }, lastUsedAt: { gt: addDuration(now, this.lifetimes.idle, -1) } };
  }
}
