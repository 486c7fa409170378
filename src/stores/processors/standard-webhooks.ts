import { createHmac, randomBytes } from 'node:crypto';

/** Signing as in Standard Webhooks 1.0.0, with symmetric secrets. */

const PREFIX = 'whsec_';
const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;

export function newWebhookSecret(): string {
  return PREFIX + randomBytes(32).toString('base64');
}

function keyOf(secret: string): Buffer | undefined {
  const encoded = secret.trim().replace(PREFIX, '');
  const key = Buffer.from(encoded, 'base64');
  return BASE64.test(encoded) && key.length >= 24 && key.length <= 64 ? key : undefined;
}

export function isWebhookSecret(secret: string): boolean {
  return keyOf(secret) !== undefined;
}

export interface WebhookMessage {
  /** The same for every attempt at one message. It has no full stop. */
  id: string;
  body: string;
}

/** One signature for each secret, so that a receiver can change over. `at` is the real time: receivers check it. */
export function signWebhook(
  { id, body }: WebhookMessage,
  secrets: readonly string[],
  at: Date = new Date(),
): Record<string, string> {
  const timestamp = String(Math.floor(at.getTime() / 1000));
  const signatures = secrets.map((secret) => {
    const key = keyOf(secret);
    if (!key) throw new RangeError('Not a webhook secret');
    return `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64')}`;
  });
  return {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': signatures.join(' '),
  };
}
