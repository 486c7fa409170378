import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { Queries } from '../ledger/database.js';
import type { Person as PersonRow } from '../ledger/generated/client.js';
import { badCursor, mapPage, readKeyed } from '../ledger/keyset.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Page, PageRequest } from '../ledger/page.js';
import { type Grant, grantSchema, readGrants, storedGrants } from './grants.js';
import { outdated, Refusal } from './refusal.js';

export type { PersonRow };

/** With no colon, so that no person has the name of a token. */
export const emailSchema = z
  .string()
  .trim()
  .toLowerCase()
  .max(200)
  .regex(/^[^\s@:\p{C}]+@[^\s@:\p{C}]+$/u, 'Write an email address');

export const personSchema = z
  .object({
    id: z.string(),
    email: z.string(),
    name: z.string(),
    state: z.enum(['invited', 'active', 'disabled']),
    grants: z.array(grantSchema),
    providerGrants: z.array(grantSchema).describe("From the provider's groups, at the last sign-in"),
    hasPassword: z.boolean(),
    hasSecondFactor: z.boolean(),
    createdAt: z.string(),
    lastUsedAt: z.string().optional(),
    version: z.number(),
  })
  .meta({ id: 'Person' });
export type Person = z.output<typeof personSchema>;

export interface NewPerson {
  email: string;
  name?: string;
  grants: Grant[];
}

export interface PersonChange {
  name?: string;
  grants?: Grant[];
  disabled?: boolean;
  ifVersion?: number;
}

/** The staff who sign in. They are disabled and never deleted, so a name in the audit log is always one person. */
export class People {
  constructor(private readonly ledger: Ledger) {}

  async add({ email, name, grants }: NewPerson, by: string, within?: Queries): Promise<PersonRow> {
    if (!within) return this.ledger.transaction((queries) => this.add({ email, name, grants }, by, queries));
    const [row] = await within.person.createManyAndReturn({
      data: { id: `person-${randomUUID()}`, email, name: name || email, grants: storedGrants(grants) },
      skipDuplicates: true,
    });
    if (!row) {
      const message = 'Someone with that email is already here. Change their rights, or reset their sign-in.';
      throw new Refusal(409, 'exists', message, { errors: [{ field: 'email', message }] });
    }
    await this.ledger.audit.appendWithin(within, [
      { event: 'person_added', actor: by, detail: { person: row.id, email, grants } },
    ]);
    return row;
  }

  /** By id or email. */
  async find(who: string): Promise<PersonRow | undefined> {
    const where = { OR: [{ id: who }, { email: who.trim().toLowerCase() }] };
    return (await this.ledger.prisma.person.findFirst({ where })) ?? undefined;
  }

  async get(who: string): Promise<PersonRow> {
    const row = await this.find(who);
    if (!row) throw new Refusal(404, 'not_found', 'No one has that id or email.');
    return row;
  }

  /** By email. The cursor is an id, which keeps addresses out of URLs. */
  async list(request: PageRequest = {}): Promise<Page<Person>> {
    const { person: table } = this.ledger.prisma;
    const last = request.cursor ? await table.findUnique({ where: { id: request.cursor } }) : undefined;
    if (last === null) throw badCursor();
    const page = await readKeyed(
      request,
      (take) => table.findMany({ where: { email: { gt: last?.email } }, orderBy: { email: 'asc' }, take }),
      ({ id }) => id,
    );
    return mapPage(page, toPerson);
  }

  async change(who: string, { name, grants, disabled, ifVersion }: PersonChange, by: string): Promise<Person> {
    const { id } = await this.get(who);
    return this.ledger.transaction(async (queries) => {
      const [row] = await queries.person.updateManyAndReturn({
        where: { id, version: ifVersion },
        data: { name, disabled, grants: grants && storedGrants(grants), version: { increment: 1 } },
      });
      if (!row) throw outdated('person', toPerson(await queries.person.findUniqueOrThrow({ where: { id } })));
      if (disabled) {
        await queries.session.deleteMany({ where: { personId: id } });
        await queries.invitation.deleteMany({ where: { personId: id } });
      }
      await this.ledger.audit.appendWithin(queries, [
        { event: 'person_changed', actor: by, detail: { person: id, email: row.email, grants, disabled } },
      ]);
      return toPerson(row);
    });
  }

  async noteUse({ id, lastUsedAt }: PersonRow): Promise<void> {
    if (isStale(lastUsedAt))
      await this.ledger.prisma.person.update({ where: { id }, data: { lastUsedAt: new Date() } });
  }
}

/** Last use is kept to the minute, to spare most calls a write. */
export function isStale(lastUsedAt: Date | null): boolean {
  return !lastUsedAt || Date.now() - lastUsedAt.getTime() > 60_000;
}

export function grantsOf(row: PersonRow): Grant[] {
  return [...readGrants(row.grants), ...readGrants(row.providerGrants)];
}

export function toPerson(row: PersonRow): Person {
  return {
    id: row.id,
    email: row.email,
    name: row.name,
    state: row.disabled ? 'disabled' : row.passwordHash || row.providerSubject ? 'active' : 'invited',
    grants: readGrants(row.grants),
    providerGrants: readGrants(row.providerGrants),
    hasPassword: row.passwordHash !== null,
    hasSecondFactor: row.totpStep !== null,
    createdAt: row.createdAt.toISOString(),
    lastUsedAt: row.lastUsedAt?.toISOString(),
    version: row.version,
  };
}
