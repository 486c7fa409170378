import { type ReactNode, useState } from 'react';
import { CERTIFICATE_VERSION, type CertificatePayload } from '../../certificate.js';
import { type PublicKeys, type Verified, verifyCertificate } from '../../verify-certificate.js';
import { call, messageOf, Refused } from '../server/call.js';
import { Doorway } from '../ui/doorway.js';
import { Input, TextArea } from '../ui/fields.js';
import { Form, type Values } from '../ui/form.js';
import { Notice } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { CertificateDetails, Verdict } from './certificate-view.js';
import { readCertificateFile } from './read-file.js';

interface Check {
  result: Verified<CertificatePayload>;
  signer: string;
}

async function check(values: Values): Promise<Check> {
  const [file, pasted, key] = [values.file('file'), values.text('jws'), values.text('key')];
  if (file && pasted) throw Refused.field('jws', 'Give the file or its text, not both.');
  const text = file ? await readCertificateFile(file) : pasted;
  if (!text?.trim())
    throw Refused.field('file', file ? 'The file is empty.' : 'Choose a file, or paste its text below.');
  if (text.trim().startsWith('{'))
    throw Refused.field(file ? 'file' : 'jws', 'This is JSON, which has no signature. Use the PDF or the .jws file.');
  // Otherwise a browser that cannot check would make a good certificate look forged.
  if (!(await canCheck()))
    throw new Error('This browser cannot check the signature. Use a current browser, and an https address.');
  const keys = key ?? (await call<PublicKeys>('GET', '/.well-known/jwks.json'));
  // Mail programs and editors wrap the one long line.
  const result = await verifyCertificate(text.replace(/\s+/g, ''), keys).catch((error: unknown) => {
    throw Refused.field('key', messageOf(error));
  });
  return { result, signer: key ? 'the key that you gave' : `the key that ${location.host} publishes` };
}

async function canCheck(): Promise<boolean> {
  return window.isSecureContext && crypto.subtle.generateKey('Ed25519', false, ['sign']).then(Boolean, () => false);
}

export function VerifyPage(): ReactNode {
  const [checked, setChecked] = useState<Check>();
  return (
    <Doorway wide>
      <Page
        title="Verify a certificate"
        lead="Check that a certificate of erasure is genuine and unchanged. This happens in your browser: the certificate is sent nowhere."
      >
        <Card>
          <Form
            action="Verify"
            submit={async (values) => setChecked(await check(values))}
            onChange={() => setChecked(undefined)}
          >
            <Input name="file" label="Certificate file" type="file" hint="The PDF, or the .jws file." />
            <div className="halves">
              <TextArea name="jws" label="Or its text" spellCheck={false} hint="One long line that starts with “ey”." />
              <TextArea
                name="key"
                label="Public key (optional)"
                spellCheck={false}
                hint="A JWK or JWKS. By default, this site’s own."
              />
            </div>
          </Form>
        </Card>
        {checked && <Result {...checked} />}
      </Page>
    </Doorway>
  );
}

function Result({ result, signer }: Check): ReactNode {
  if (!result.valid) {
    return (
      <Notice tone="bad" alert title="This certificate is not valid">
        {result.reason}
      </Notice>
    );
  }
  return (
    <>
      <Notice tone="good" alert title="The signature is valid">
        It was signed with {signer}. Only what is shown below is signed, so trust it over the pages of any PDF.
      </Notice>
      {result.payload.version === CERTIFICATE_VERSION ? (
        <Card title="What it certifies" flush>
          <Verdict certificate={result.payload} />
          <CertificateDetails certificate={result.payload} />
        </Card>
      ) : (
        <pre>{JSON.stringify(result.payload, null, 2)}</pre>
      )}
    </>
  );
}
