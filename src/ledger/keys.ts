import { createHash, createHmac, createPrivateKey, type KeyObject, sign } from 'node:crypto';
import type { JWK } from 'jose';
import type { Json } from '../problem.js';
import { unseal } from '../sealing.js';
import { SIGNED_TYPES, type SignedType } from '../verify-certificate.js';
import type { DeploymentKey, Keyring } from './keyring.js';

export type Fingerprinter = (kind: string, name: string, value: string) => string;

// What PKCS #8 puts before the 32 bytes of a private key (RFC 8410).
const PKCS8_PREFIX = { signing: '302e020100300506032b657004220420', sealing: '302e020100300506032b656e04220420' };

interface KeyPair {
  privateKey: KeyObject;
  publicJwk: JWK;
}

/** What the deployment's keys do. No secret leaves this class. */
export class Keys {
  private readonly pairs = new Map<string, KeyPair>();

  constructor(private readonly keyring: Keyring) {}

  /** A keyed digest of one identifier of one kind of subject. The caller normalises the value. */
  readonly fingerprint: Fingerprinter = (kind, name, value) =>
    fingerprintWith(this.keyring.current('fingerprint').secret, kind, name, value);

  get fingerprintKeyId(): string {
    return this.keyring.current('fingerprint').id;
  }

  /** One for each fingerprint key, by its id: imported tombstones bring the key of the ledger that wrote them. */
  async fingerprinters(): Promise<Map<string, Fingerprinter>> {
    await this.keyring.reload();
    return new Map(
      this.keyring
        .all('fingerprint')
        .map(({ id, secret }) => [id, (kind, name, value) => fingerprintWith(secret, kind, name, value)]),
    );
  }

  /** The JWKS that verifies certificates, signed heads and reports. */
  publicKeys(): { keys: JWK[] } {
    const keys = this.keyring.all('signing').map((key) => this.pair(key, 'signing').publicJwk);
    return { keys: keys.map((jwk) => ({ ...jwk, use: 'sig', alg: 'EdDSA' })) };
  }

  sealingPublicKey(): JWK {
    return { ...this.pair(this.keyring.current('sealing'), 'sealing').publicJwk, use: 'enc', alg: 'ECDH-ES' };
  }

  unseal<Value = Json>(text: string): Promise<Value> {
    const { privateKey } = this.pair(this.keyring.current('sealing'), 'sealing');
    return unseal(text, privateKey.export({ format: 'jwk' }));
  }

  /** A compact JWS. It is made without yielding, since the audit log's lock is often held meanwhile. */
  sign(payload: object, type: SignedType = SIGNED_TYPES.report): string {
    const { privateKey, publicJwk } = this.pair(this.keyring.current('signing'), 'signing');
    const signed = [{ alg: 'EdDSA', kid: publicJwk.kid, typ: type }, payload]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    return `${signed}.${sign(null, Buffer.from(signed), privateKey).toString('base64url')}`;
  }

  private pair({ id, secret }: DeploymentKey, purpose: keyof typeof PKCS8_PREFIX): KeyPair {
    const known = this.pairs.get(id);
    if (known) return known;
    const der = Buffer.concat([Buffer.from(PKCS8_PREFIX[purpose], 'hex'), secret]);
    const privateKey = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
    const { crv, kty, x } = privateKey.export({ format: 'jwk' });
    // The RFC 7638 thumbprint.
    const kid = createHash('sha256').update(JSON.stringify({ crv, kty, x })).digest('base64url');
    const pair = { privateKey, publicJwk: { kty, crv, x, kid } };
    this.pairs.set(id, pair);
    return pair;
  }
}

function fingerprintWith(secret: Buffer, kind: string, name: string, value: string): string {
  return createHmac('sha256', secret)
    .update(JSON.stringify([kind, name, value]))
    .digest('hex');
}
