import { addDuration } from '../duration.js';
import type { Queries } from '../ledger/database.js';
import type { Ledger } from '../ledger/ledger.js';
import { hashPassword } from './passwords.js';
import { type NewPerson, type People, type Person, type PersonRow, toPerson } from './people.js';
import { badField, Refusal } from './refusal.js';
import { digestOf, newSecret } from './secrets.js';

export interface Invited {
  person: Person;
  secret: string;
  expiresAt: string;
}

export interface Acceptance {
  secret: string;
  /** Only the first admin gives one. */
  email?: string;
  name?: string;
  password: string;
}

/** The secret is in the fragment, which a browser sends to no server. */
export const welcomeLink = (baseUrl: string, secret: string): string => `${baseUrl}/welcome#${secret}`;

const spent = (): Refusal =>
  new Refusal(410, 'link_spent', 'This link has been used, or has expired. Ask an admin for a new one.');

/** One-time links, with which a person sets their own password. */
export class Invitations {
  constructor(
    private readonly ledger: Ledger,
    private readonly people: People,
  ) {}

  /** Gives a secret only while there is no one at all. */
  async forFirstAdmin(): Promise<string | undefined> {
    const { prisma } = this.ledger;
    return (await prisma.person.count()) === 0 ? (await this.issue(prisma, null, '1d')).secret : undefined;
  }

  invite(person: NewPerson, by: string): Promise<Invited> {
    return this.ledger.transaction(async (queries) => {
      const row = await this.people.add(person, by, queries);
      return { person: toPerson(row), ...(await this.issue(queries, row.id, '7d')) };
    });
  }

  /** For a lost password or phone: every way in that the person had ends, and a new link is made. */
  async reset(who: string, by: string): Promise<Invited> {
    const { id } = await this.people.get(who);
    return this.ledger.transaction(async (queries) => {
      const row = await queries.person.update({
        where: { id },
        data: {
          passwordHash: null,
          providerSubject: null,
          totpSecret: null,
          totpStep: null,
          version: { increment: 1 },
        },
      });
      await queries.session.deleteMany({ where: { personId: id } });
      await queries.invitation.deleteMany({ where: { personId: id } });
      await queries.apiToken.updateMany({ where: { ownerId: id, revokedAt: null }, data: { revokedAt: new Date() } });
      const issued = await this.issue(queries, id, '7d');
      await this.ledger.audit.appendWithin(queries, [
        { event: 'person_reset', actor: by, detail: { person: id, email: row.email } },
      ]);
      return { person: toPerson(row), ...issued };
    });
  }

  /** Whom the link is for. No one, for the first admin's. */
  async read(secret: string): Promise<PersonRow | undefined> {
    const { prisma } = this.ledger;
    const found = await prisma.invitation.findFirst({ where: this.live(secret), include: { person: true } });
    if (!found || found.person?.disabled || (!found.person && (await prisma.person.count()) > 0)) throw spent();
    return found.person ?? undefined;
  }

  async accept({ secret, name, password, ...given }: Acceptance): Promise<PersonRow> {
    const invited = await this.read(secret);
    const email = invited?.email ?? given.email;
    if (!email) throw badField('email', 'Give your email address. You will sign in with it.');
    const passwordHash = await hashPassword(password, email);
    return this.ledger.transaction(async (queries) => {
      // Two servers may each have printed a link for the first admin.
      await queries.$executeRaw`SELECT pg_advisory_xact_lock(1701209697, 20)`;
      const { count } = await queries.invitation.deleteMany({ where: this.live(secret) });
      if (count === 0 || (!invited && (await queries.person.count()) > 0)) throw spent();
      const { id } = invited ?? (await this.people.add({ email, grants: [{ role: 'admin' }] }, email, queries));
      const row = await queries.person.update({ where: { id }, data: { passwordHash, name: name || undefined } });
      await this.ledger.audit.appendWithin(queries, [{ event: 'invitation_accepted', actor: email }]);
      return row;
    });
  }

  private live(secret: string) {
    return { digest: digestOf(this.ledger, 'invitation', secret), expiresAt: { gt: new Date() } };
  }

  private async issue(queries: Queries, personId: string | null, lifetime: string): Promise<Omit<Invited, 'person'>> {
    const secret = newSecret();
    const expiresAt = addDuration(Date.now(), lifetime);
    await queries.invitation.create({ data: { digest: this.live(secret).digest, personId, expiresAt } });
    return { secret, expiresAt: expiresAt.toISOString() };
  }
}
