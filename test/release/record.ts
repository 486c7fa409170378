import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseMasterKey, SubjectCrypto } from '../../src/crypto/index.js';
import { postgresTool } from '../servers/postgres.js';
import { PROJECT } from '../support/shared.js';
import { openShop } from '../workflow/shop.js';

// Run once for each release: npx mocha test/release/record.ts. What a release has stored is never written again.

const { version } = JSON.parse(readFileSync(join(PROJECT, 'package.json'), 'utf8'));
const FOLDER = join(PROJECT, 'test/fixtures/releases', version);

it(`records what ${version} stores`, async function () {
  if (existsSync(FOLDER)) this.skip();
  const shop = await openShop(this);
  const [erased, waiting, held] = [await shop.addUser(), await shop.addUser(), await shop.addUser()];
  const completed = (await shop.erase('user', { id: erased.id })).id;
  const open = (await shop.until(await shop.request({ id: waiting.id }), 'grace')).id;
  await shop.operations.hold('user', { email: held.email }, { by: 'counsel', reason: 'Case 1' });
  // It protects nothing but this made-up ledger.
  const masterKey = shop.variables.EFFACE_MASTER_KEY;
  const crypto = await SubjectCrypto.connect({ url: shop.ledgerUrl, masterKey: parseMasterKey(masterKey) });
  const ciphertext = await crypto.encrypt('user/1', '+15550100', { context: 'phone' });
  await crypto.close();

  const dump = execFileSync(
    postgresTool(this, 'pg_dump'),
    ['--inserts', '--no-owner', '--no-privileges', shop.ledgerUrl],
    { encoding: 'utf8' },
  );
  mkdirSync(FOLDER, { recursive: true });
  const write = (name: string, text: string) => writeFileSync(join(FOLDER, name), `${text.trim()}\n`);
  write('ledger.sql', dump.replace(/^(--|\\(un)?restrict).*\n/gm, '').replace(/\n{2,}/g, '\n'));
  write('certificate.jws', await shop.ledger.certificates.get(completed));
  write('public-keys.json', JSON.stringify(shop.ledger.keys.publicKeys()));
  write('contents.json', JSON.stringify({ masterKey, completed, open, erased, waiting, held, ciphertext }, null, 2));
  cpSync(join(PROJECT, 'examples/shop/efface.yml'), join(FOLDER, 'efface.yml'));
  await shop.stop();
});
