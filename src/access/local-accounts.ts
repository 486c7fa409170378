import type { Ledger } from '../ledger/ledger.js';
import type { Counters } from './counters.js';
import { hashPassword, isPassword } from './passwords.js';
import type { People, PersonRow } from './people.js';
import { badField, Refusal } from './refusal.js';

/** Wrong passwords in 15 minutes. One address is stopped first, so that it cannot lock a person out alone. */
const MOST_WRONG = { forAccountFromAddress: 5, fromAddress: 50, forAccount: 25 };

export class LocalAccounts {
  constructor(
    private readonly ledger: Ledger,
    private readonly people: People,
    private readonly counters: Counters,
  ) {}

  check(email: string, password: string, address: string): Promise<PersonRow> {
    const limits = [
      { key: `sign-in/${address}/${email}`, most: MOST_WRONG.forAccountFromAddress },
      { key: `sign-in/${address}`, most: MOST_WRONG.fromAddress },
      { key: `sign-in//${email}`, most: MOST_WRONG.forAccount },
    ];
    return this.counters.attempt('wrong passwords', limits, async () => {
      const person = await this.people.find(email);
      if ((await isPassword(password, person?.passwordHash)) && person && !person.disabled) return person;
      throw new Refusal(401, 'wrong_password', 'The email or the password is wrong.');
    });
  }

  /** Ends the person's other sessions. */
  async changePassword(personId: string, current: string, password: string, keptSession?: string): Promise<void> {
    const { id, email, passwordHash: old } = await this.people.get(personId);
    const limits = [{ key: `password/${id}`, most: MOST_WRONG.forAccountFromAddress }];
    await this.counters.attempt('wrong passwords', limits, async () => {
      if (!(await isPassword(current, old))) throw badField('current', 'That is not your password.', 'wrong_password');
    });
    const passwordHash = await hashPassword(password, email);
    await this.ledger.transaction(async (queries) => {
      await queries.person.update({ where: { id }, data: { passwordHash } });
      await queries.session.deleteMany({ where: { personId: id, id: { not: keptSession } } });
      await this.ledger.audit.appendWithin(queries, [{ event: 'password_changed', actor: email }]);
    });
  }
}
