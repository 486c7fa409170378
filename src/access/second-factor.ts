import { Secret, TOTP } from 'otpauth';
import type { Ledger } from '../ledger/ledger.js';
import type { Counters } from './counters.js';
import type { People } from './people.js';
import { Refusal } from './refusal.js';
import { lock, unlock } from './secrets.js';

const MOST_WRONG = 5;
const STEP_MS = 30_000;

export const notEnrolled = (): Refusal =>
  new Refusal(403, 'second_factor_missing', 'This needs a second factor. Set one up in the console first.');

function wrongCode(): Refusal {
  const message = 'The code is wrong, or has been used. Wait for the next one, and try again.';
  return new Refusal(403, 'wrong_code', message, { errors: [{ field: 'code', message }] });
}

/** TOTP (RFC 6238). The ledger keeps the step of the last code, and takes only later ones. */
export class SecondFactor {
  constructor(
    private readonly ledger: Ledger,
    private readonly people: People,
    private readonly counters: Counters,
  ) {}

  /** It counts only once a code has confirmed it. */
  async begin(personId: string): Promise<{ secret: string; uri: string }> {
    const secret = new Secret({ size: 20 });
    const [person] = await this.ledger.prisma.person.updateManyAndReturn({
      where: { id: personId, totpStep: null },
      data: { totpSecret: lock(this.ledger, personId, secret.base32) },
    });
    if (!person) throw new Refusal(409, 'exists', 'You have a second factor. To replace it, ask an admin for a reset.');
    return { secret: secret.base32, uri: new TOTP({ issuer: 'Efface', label: person.email, secret }).toString() };
  }

  async spend(personId: string, code: string, { confirming = false } = {}): Promise<void> {
    const { email, totpSecret, totpStep } = await this.people.get(personId);
    if (!totpSecret || (totpStep === null && !confirming)) throw notEnrolled();
    await this.counters.attempt('wrong codes', [{ key: `code/${personId}`, most: MOST_WRONG }], async () => {
      const timestamp = Date.now();
      const token = code.replace(/\s/g, '');
      const totp = new TOTP({ secret: unlock(this.ledger, personId, totpSecret) });
      const drift = /^\d{6}$/.test(token) ? totp.validate({ token, timestamp, window: 1 }) : null;
      if (drift === null) throw wrongCode();
      const step = Math.floor(timestamp / STEP_MS) + drift;
      // One statement, so that of two calls with the same code only one gets through.
      const { count } = await this.ledger.prisma.person.updateMany({
        where: { id: personId, totpSecret, OR: [{ totpStep: null }, { totpStep: { lt: step } }] },
        data: { totpStep: step },
      });
      if (count === 0) throw wrongCode();
    });
    await this.ledger.audit.append({ event: totpStep === null ? 'second_factor_added' : 'stepped_up', actor: email });
  }
}
