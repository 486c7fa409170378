import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { rejectable } from '../dev/rejectable.js';
import { BlockedError } from '../errors.js';
import { verifyCertificate } from '../verify-certificate.js';
import { describeCertificate } from './describe-certificate.js';
import { describePlan } from './describe-plan.js';
import { type DevOptions, stayUp } from './dev.js';
import { untilStopped } from './exit.js';
import { waitForEnd } from './follow.js';
import { indent, note, print } from './output.js';
import { settingsOf } from './serve.js';
import { type Session, withSession } from './session.js';

const EXAMPLE = fileURLToPath(new URL('../../examples/shop', import.meta.url));
const CUSTOMER = { email: 'mina@example.com' };
const GRACE = '3s';

/** Works on a copy of the example in a temporary folder, so that every run starts afresh and touches nothing else. */
export async function demo(options: DevOptions & { stay?: boolean }): Promise<void> {
  const settings = await settingsOf(options, {});
  const folder = mkdtempSync(join(tmpdir(), 'efface-demo-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  cpSync(EXAMPLE, folder, { recursive: true });
  const interrupted = rejectable();
  untilStopped().then(() => interrupted.reject(new BlockedError({ code: 'interrupted', message: 'Stopped early.' })));

  note('Starting the embedded Temporal and PostgreSQL. The first run downloads Temporal.');
  await withSession(
    { map: join(folder, 'efface.yml') },
    async (session) => {
      await Promise.race([tour(session, folder), interrupted.promise]);
      if (!(options.stay ?? process.stdout.isTTY)) return;
      print('\nTry it yourself, in another terminal:');
      print(indent(`cd ${folder} && . ./env.sh\nefface list\nefface erase customer id=2`));
      print('');
      await stayUp(options, session, settings);
    },
    { isolatedIn: join(folder, '.efface'), staysUp: true, dev: options },
  );
}

async function tour(session: Session, folder: string): Promise<void> {
  const { operations, ledger, deployment } = session;
  process.env.SHOP_URL = await createShop(deployment.ledgerUrl);
  writeShellSettings(folder, process.env.SHOP_URL);
  await session.ensureWorker();

  print(`\n$ efface plan customer email=${CUSTOMER.email}\n`);
  print(describePlan(await operations.plan('customer', CUSTOMER)));

  print(`\n$ efface erase customer email=${CUSTOMER.email} --grace ${GRACE} --wait\n`);
  const { id } = await operations.request({ subject: 'customer', identifiers: CUSTOMER, grace: GRACE });
  const { state, problems } = await waitForEnd(session, id);
  if (state !== 'completed') throw new BlockedError({ code: 'demo_failed', message: `It is ${state}.` }, ...problems);

  print('\n$ efface verify certificate.jws --key keys.json\n');
  const jws = (await ledger.certificates.get(id)) ?? '';
  const keys = JSON.stringify(ledger.keys.publicKeys());
  writeFileSync(join(folder, 'certificate.jws'), jws);
  writeFileSync(join(folder, 'keys.json'), keys);
  const verified = await verifyCertificate(jws, keys);
  if (!verified.valid) throw new BlockedError({ code: 'demo_failed', message: verified.reason });
  print(`Valid: signed by key ${verified.kid}\n\n${describeCertificate(verified.payload)}`);
}

/** In the embedded server, beside the ledger's database. */
async function createShop(serverUrl: string): Promise<string> {
  const shopUrl = Object.assign(new URL(serverUrl), { pathname: '/shop' }).href;
  await execute(serverUrl, 'create database shop');
  for (const file of ['schema.sql', 'data.sql']) await execute(shopUrl, readFileSync(join(EXAMPLE, file), 'utf8'));
  return shopUrl;
}

async function execute(url: string, sql: string): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

function writeShellSettings(folder: string, shopUrl: string): void {
  const quoted = (text = ''): string => `'${text.replaceAll("'", "'\\''")}'`;
  const lines = [
    `export SHOP_URL=${quoted(shopUrl)} EFFACE_HOME=${quoted(join(folder, '.efface'))}`,
    `efface() { ${quoted(process.execPath)} ${quoted(process.argv[1])} "$@"; }`,
  ];
  writeFileSync(join(folder, 'env.sh'), `${lines.join('\n')}\n`);
}
