import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../servers/kit.js';
import { efface, effaceJson } from '../support/cli.js';
import { type ExampleShop, exampleShop } from '../support/example-shop.js';

describe('a mistake on the command line', () => {
  let shop: ExampleShop;

  before(async function () {
    shop = await exampleShop(this);
    const map = readFileSync(join(shop.cwd, 'efface.yml'), 'utf8');
    writeFileSync(join(shop.cwd, 'typo.yml'), map.replace('  grace:', '  grase:'));
    writeFileSync(join(shop.cwd, 'empty.jws'), '');
  });

  const MISTAKES: [string, RegExp, Record<string, string>?][] = [
    ['erase customer id=1 --map typo.yml', /typo\.yml:6: .*Did you mean grace/],
    ['erase customer id=1 --map absent.yml', /Cannot read absent\.yml/],
    ['erase customer id=1', /efface\.yml:\d+: .*SHOP_URL is not set/, { SHOP_URL: '' }],
    ['erase custmer id=1', /no subject custmer\. Did you mean customer/],
    ['erase customer phone=1', /no identifier phone\. Use one of: id, email/],
    ['erase customer email=', /value of email is blank/],
    ['erase customer', /give one of id, email/],
    ['erase customer mina@example.com', /Identifier 1 is not written as name=value/],
    ['erase customer id=1 id=2', /id is given twice/],
    ['erase customer id=1 --grace soon', /Write a duration/],
    ['erase customer id=1 --received-at 2026-02-30', /Write a date/],
    ['waive some-id', /--reason/],
    ['list --state blokced', /Did you mean blocked/],
    ['verify empty.jws --key {}', /empty\.jws is empty/],
    ['earse customer id=1', /Did you mean erase/],
    ['worker', /No master key is set\. Run `efface keys generate`/, { TEMPORAL_ADDRESS: '127.0.0.1:1' }],
    ['list', /No master key is set/, { EFFACE_LEDGER_URL: 'postgres://127.0.0.1:1/ledger' }],
    ['list', /Cannot write to .*Set EFFACE_HOME/, { EFFACE_HOME: 'empty.jws/home' }],
  ];
  for (const [line, message, env] of MISTAKES) {
    it(`is named, and nothing is started: ${line} ${Object.keys(env ?? {})}`, async () => {
      const { code, stdout, stderr } = await efface(line.split(' '), { cwd: shop.cwd, env: { ...shop.env, ...env } });
      assert.match(stderr, message);
      assert.doesNotMatch(stderr, /^\s+at |test-password|mina@/m);
      assert.deepEqual({ code, stdout }, { code: 2, stdout: '' });
      assert.equal(existsSync(join(shop.cwd, '.efface')), false);
    });
  }

  it('is JSON under --json', async () => {
    const { exit, problems } = await effaceJson(['plan', 'nobody', 'id=1'], shop);
    assert.deepEqual([exit, problems[0].code], [2, 'bad_request']);
  });

  it('is told from a store that is down, whose password stays unsaid', async () => {
    const env = { SHOP_URL: `postgres://ann:hunter2@127.0.0.1:${await freePort()}/shop` };
    const { code, stdout, stderr } = await efface(['plan', 'customer', 'id=1'], { cwd: shop.cwd, env });
    assert.equal(code, 1);
    assert.match(stdout + stderr, /\(shop\)/);
    assert.doesNotMatch(stdout + stderr, /hunter2|^\s+at /m);
  });
});
