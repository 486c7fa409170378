import { randomBytes, timingSafeEqual } from 'node:crypto';
import { decrypt, encrypt } from '../ledger/cipher.js';
import { damaged } from '../ledger/faults.js';
import type { Ledger } from '../ledger/ledger.js';

export function newSecret(prefix = ''): string {
  return prefix + randomBytes(32).toString('base64url');
}

/** Keyed, so that someone who can only write to the ledger cannot add a credential of their own. */
export function digestOf({ keys }: Ledger, purpose: string, secret: string): string {
  return keys.fingerprint('$access', purpose, secret);
}

export function isSameSecret(given: string, expected: string): boolean {
  const [left, right] = [Buffer.from(given), Buffer.from(expected)];
  return left.length === right.length && timingSafeEqual(left, right);
}

const keyOf = (ledger: Ledger): Buffer => Buffer.from(digestOf(ledger, 'key', 'stored secrets'), 'hex');

/** For a secret that must be read back. It opens only for the same `owner`. */
export function lock(ledger: Ledger, owner: string, secret: string): Buffer<ArrayBuffer> {
  return encrypt(keyOf(ledger), Buffer.from(secret), [owner]);
}

export function tryUnlock(ledger: Ledger, owner: string, locked: Uint8Array): string | undefined {
  return decrypt(keyOf(ledger), locked, [owner])?.toString();
}

export function unlock(ledger: Ledger, owner: string, locked: Uint8Array): string {
  const secret = tryUnlock(ledger, owner, locked);
  if (secret === undefined) throw damaged('A secret');
  return secret;
}
