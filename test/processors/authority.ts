import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../support/temp-folder.js';

export interface Issued {
  file: string;
  keyFile: string;
  pem: string;
  key: string;
}

/** A new key and its certificate, made by OpenSSL. With no issuer it is self-signed. */
export function issue(
  name: string,
  { issuer = undefined as Issued | undefined, ca = false, rsa = false } = {},
): Issued {
  const folder = tempFolder('x509');
  const [file, keyFile] = [join(folder, 'certificate.pem'), join(folder, 'key.pem')];
  const args = [
    ['req', '-x509', '-nodes', '-days', '2', '-subj', `/CN=${name}`, '-out', file, '-keyout', keyFile],
    rsa ? ['-newkey', 'rsa:2048'] : ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256'],
    ['-addext', `basicConstraints=critical,CA:${ca ? 'TRUE' : 'FALSE'}`, '-addext', `subjectAltName=DNS:${name}`],
    issuer ? ['-CA', issuer.file, '-CAkey', issuer.keyFile] : [],
  ];
  execFileSync('openssl', args.flat(), { stdio: 'pipe' });
  return { file, keyFile, pem: readFileSync(file, 'utf8'), key: readFileSync(keyFile, 'utf8') };
}
