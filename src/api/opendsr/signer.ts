import { createPrivateKey, type KeyObject } from 'node:crypto';
import { UsageError } from '../../errors.js';
import type { ErasureMap } from '../../map/schema.js';
import { readCertificates, signOpenDsr } from '../../stores/processors/opendsr/signature.js';
import { checkSubject } from '../erasures/accept.js';
import { readSettingsFile, type Settings } from '../settings.js';

type OpenDsrSettings = NonNullable<Settings['opendsr']>;

/** Our name and key as an OpenDSR processor. */
export class OpenDsrSigner {
  private constructor(
    readonly settings: OpenDsrSettings,
    /** PEM, with no key in it even if the file had one. */
    readonly certificate: string,
    private readonly key: KeyObject,
  ) {}

  static async open(settings: OpenDsrSettings, map: ErasureMap): Promise<OpenDsrSigner> {
    const { subject, identities, cert, key: keyFile, domain } = settings;
    checkSubject(map, subject, Object.fromEntries(Object.values(identities).map((name) => [name, 'any'])));
    const chain = readCertificates(Buffer.from(await readSettingsFile(cert)));
    const key = privateKeyOf(await readSettingsFile(keyFile));
    if (!key || !chain[0]?.checkPrivateKey(key) || !['rsa', 'ec'].includes(key.asymmetricKeyType ?? ''))
      throw new UsageError('opendsr.cert and opendsr.key are not an RSA or ECDSA pair in PEM, with no passphrase.');
    if (!chain[0].checkHost(domain)) throw new UsageError(`opendsr.cert was not issued for ${domain}.`);
    return new OpenDsrSigner(settings, chain.map(String).join(''), key);
  }

  signed(message: object): { body: string; headers: Record<string, string> } {
    const body = JSON.stringify(message);
    return {
      body,
      headers: { 'content-type': 'application/json', ...signOpenDsr(body, this.settings.domain, this.key) },
    };
  }

  /** For `processor_signature`. */
  signatureOf(bytes: string | Uint8Array): string {
    return signOpenDsr(bytes, this.settings.domain, this.key)['x-opendsr-signature'] ?? '';
  }
}

function privateKeyOf(pem: string): KeyObject | undefined {
  try {
    return createPrivateKey(pem);
  } catch {
    return undefined;
  }
}
