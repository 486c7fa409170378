import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import pLimit from 'p-limit';
import { badField, tooMany } from './refusal.js';

const LEAST_PASSWORD_LENGTH = 12;

/** 32 MB a hash. The costs are stored with each, so they can be raised. */
const COSTS = { N: 2 ** 15, r: 8, p: 3 };
const MOST_WAITING = 50;

// Hashes share Node's four threads with files and DNS.
const inTurn = pLimit(2);

function derive(password: string, salt: Buffer, costs: typeof COSTS): Promise<Buffer> {
  if (inTurn.pendingCount >= MOST_WAITING) throw tooMany('people are signing in', 5000);
  const options = { ...costs, maxmem: 256 * costs.N * costs.r };
  return inTurn(
    () =>
      new Promise<Buffer>((resolve, reject) =>
        // Keyboards differ in how they compose the same letters.
        scrypt(password.normalize('NFKC'), salt, 32, options, (error, key) => (error ? reject(error) : resolve(key))),
      ),
  );
}

export async function hashPassword(password: string, email: string): Promise<string> {
  if ([...password].length < LEAST_PASSWORD_LENGTH || new Set(password).size < 5 || password.toLowerCase() === email) {
    const message = `Use at least ${LEAST_PASSWORD_LENGTH} varied characters, and not your email. A few words will do.`;
    throw badField('password', message);
  }
  const salt = randomBytes(16);
  const key = await derive(password, salt, COSTS);
  return ['scrypt', COSTS.N, COSTS.r, COSTS.p, salt.toString('base64'), key.toString('base64')].join('$');
}

/** It takes as long with no hash, so the time does not tell who has an account. */
export async function isPassword(password: string, hash: string | null | undefined): Promise<boolean> {
  const [, N = COSTS.N, r = COSTS.r, p = COSTS.p, salt = '', key = ''] = hash?.split('$') ?? [];
  const derived = await derive(password, Buffer.from(salt, 'base64'), { N: Number(N), r: Number(r), p: Number(p) });
  const expected = Buffer.from(key, 'base64');
  return expected.length === derived.length && timingSafeEqual(expected, derived);
}
