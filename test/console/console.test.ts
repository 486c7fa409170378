import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { exportJWK, generateKeyPair } from 'jose';
import type { Browser } from 'playwright-core';
import { PASSWORD, totpCode } from '../support/api.js';
import { query } from '../support/sql.js';
import { allowLoopback } from '../webhooks/loopback.js';
import { openBrowser, openTab, type Tab } from './browser.js';
import { type Deployment, deploy } from './deployment.js';
import { testOtherPages } from './other-pages.js';

const MARKUP = '<img src=x onerror=alert(1)><b>bold</b>';
const WAIVER = `지원 기록은 보존합니다 ${MARKUP}`;

// One story: each test goes on from the one before.
describe('the console, in a browser', function () {
  this.timeout(300_000);
  this.bail(true);
  allowLoopback();
  const faults: string[] = [];
  let browser: Browser;
  let site: Deployment;
  let admin: Tab;
  let officer: Tab;
  let officersKey: string;
  let id: string;

  const newTab = () => openTab(browser, site.api.url, faults);
  const customers = async () =>
    (await query(site.shop.url, 'select id from customer order by id')).map((row) => row.id);
  const request = async (email: string, more = {}) => {
    const asked = { subject: 'customer', identifiers: { email }, requestedBy: 'support@shop.example', ...more };
    return (await site.efface.until((await site.efface.operations.request(asked)).id, 'awaiting_approval')).id;
  };

  async function choosePassword(tab: Tab) {
    await tab.fill('New password', PASSWORD);
    await tab.fill('The same again', PASSWORD);
    await tab.press('Create account');
  }

  async function enrol(tab: Tab) {
    const key = (await tab.page.locator('pre').innerText()).replaceAll(' ', '');
    await tab.fill('Six-digit code', totpCode(key));
    await tab.press('Confirm');
    return key;
  }

  before(async function () {
    browser = await openBrowser(this);
    site = await deploy(this);
    [admin, officer] = await Promise.all([newTab(), newTab()]);
  });
  afterEach(async function () {
    if (this.currentTest?.state !== 'failed') return;
    for (const page of browser.contexts().flatMap((context) => context.pages()))
      console.error(`${page.url()} shows:\n${await page.locator('main, dialog').allInnerTexts()}\n`);
    console.error(faults);
  });
  after(async () => {
    await browser?.close();
    await site?.stop();
  });

  it('makes the first admin from a link, with errors beside their fields', async () => {
    await admin.page.goto(`/welcome#${await site.api.access.invitations.forFirstAdmin()}`);
    await admin.fill('Your name', 'Ada Admin');
    await admin.fill('Email', 'ada@shop.example');
    await admin.fill('New password', 'short');
    await admin.fill('The same again', 'short');
    await admin.press('Create account');
    assert.match(await admin.fieldError('New password'), /at least 12/);
    await admin.inspect('welcome');
    await choosePassword(admin);
    await admin.sees('Scan this');
    await admin.inspect('enrolment');
    await enrol(admin);
    await admin.sees('Nothing is waiting for anyone');
    await admin.inspect('overview-empty');
  });

  it('invites a second person', async () => {
    await admin.follow('People');
    await admin.press('Invite someone');
    await admin.fill('Email', 'dana@shop.example');
    await admin.page.getByLabel('Role', { exact: true }).selectOption('privacy_officer');
    await admin.page.getByText('Conditions', { exact: true }).click();
    await admin.fill('Only from these networks', 'the office');
    await admin.press('Make the invitation');
    assert.match(await admin.fieldError('Only from these networks'), /address or a range/);
    await admin.inspect('invitation');
    await admin.fill('Only from these networks', '127.0.0.0/8');
    await admin.press('Make the invitation');
    await officer.page.goto(await admin.page.locator('dialog pre').innerText());
    await admin.press('Done');
    await officer.fill('Your name', 'Dana Kim');
    await choosePassword(officer);
    officersKey = await enrol(officer);
    await officer.page.getByRole('button', { name: 'Sign out' }).click();
    await officer.page.getByRole('heading', { name: 'Sign in' }).waitFor();
  });

  it('shows the plan before a request, and offers the requester no approval', async () => {
    await admin.follow('Requests');
    await admin.sees('No requests yet');
    await admin.follow('New request');
    await admin.fill('Email', ' ');
    await admin.press('Show the plan');
    assert.match(await admin.fieldError('Id'), /at least one/);
    await admin.fill('Email', 'mina@example.com');
    await admin.press('Show the plan');
    await admin.sees('shop.purchase_item');
    await admin.page.getByLabel('Grace period').selectOption('0');
    await admin.sees('No plan yet');
    await admin.press('Show the plan');
    await admin.sees('starts at once');
    await admin.inspect('new-request');
    assert.deepEqual((await site.efface.operations.list()).items, []);

    await admin.press('Request erasure');
    await admin.state('Needs approval');
    id = admin.page.url().split('/').at(-1)!;
    assert.equal(await admin.page.getByRole('button', { name: 'Approve' }).count(), 0);
    assert.ok((await admin.page.getByRole('link', { name: 'Open in Temporal' }).getAttribute('href'))?.endsWith(id));
    await admin.inspect('request-waiting');
    assert.doesNotMatch(await admin.page.content(), /mina@example/);
  });

  it('lets the second person sign in and approve, by keyboard alone', async () => {
    const { page } = officer;
    const tabTo = async (name: string) => {
      for (let presses = 0; (await page.evaluate('document.activeElement.textContent')) !== name; presses++) {
        assert.ok(presses < 50, `Tab never reaches ${name}`);
        await page.keyboard.press('Tab');
      }
      await page.keyboard.press('Enter');
    };
    const type = async (text: string) => {
      await page.keyboard.press('ControlOrMeta+A');
      await page.keyboard.insertText(text);
      await page.keyboard.press('Enter');
    };
    await page.goto(`/requests/${id}`);
    await officer.fill('Email', 'dana@shop.example');
    await page.keyboard.press('Tab');
    await type('not the password');
    await officer.sees('The email or the password is wrong');
    await officer.inspect('sign-in');
    await type(PASSWORD);
    await officer.state('Needs approval');
    await page.getByRole('region', { name: 'What would be erased' }).getByText('shop.purchase_item').first().waitFor();

    await tabTo('Approve');
    await page.keyboard.press('Escape');
    await page.locator('button:focus', { hasText: 'Approve' }).waitFor();
    await page.keyboard.press('Enter');
    await tabTo('Approve erasure');
    await officer.sees('Confirm that it is you');
    await type('12345');
    assert.match(await officer.fieldError('Six-digit code'), /wrong/);
    await officer.inspect('step-up');
    assert.equal((await site.efface.client.status(id)).state, 'awaiting_approval');
    await type(totpCode(officersKey, 1));
    await admin.sees('by dana@shop.example');
  });

  it('lists a task for a person, who marks it as done', async () => {
    await admin.follow('Tasks');
    await admin.page.getByRole('cell', { name: /erase them from archive\.$/ }).waitFor();
    await admin.inspect('tasks-waiting');
    await admin.press('Mark as done');
    await admin.press('Yes, it is erased');
    await admin.sees('No one is being waited for');
  });

  it('explains a block, and takes a waiver whose markup stays text', async () => {
    await officer.state('Blocked');
    await officer.sees('A stray copy was found');
    await officer.sees('Reported erased');
    await officer.sees('Marked as done');
    await officer.page.locator('.toasts:empty').waitFor({ state: 'attached' });
    await officer.inspect('request-blocked');
    await officer.press('Waive');
    await officer.press('Waive and go on');
    assert.match(await officer.fieldError('Reason'), /Fill this in/);
    await officer.fill('Reason', WAIVER);
    await officer.inspect('waiver');

    await officer.press('Waive and go on');
    await officer.state('Completed');
    await officer.sees('Erasure carried out, with exceptions');
    assert.equal(await officer.page.locator('.timeline blockquote').innerText(), WAIVER);
    assert.equal(await officer.page.locator('main img, main b').count(), 0);
    await officer.inspect('request-completed');
    assert.deepEqual(await customers(), [0, 2, 10]);
  });

  it('verifies the certificate for someone with no account, and refuses a changed one or another key', async () => {
    const pdf = await officer.download('Download PDF');
    const jws = readFileSync(await officer.download('Signed original (JWS)'), 'utf8');
    const stranger = await newTab();
    await stranger.page.goto('/verify');
    await stranger.page.getByLabel('Certificate file').setInputFiles(pdf);
    await stranger.press('Verify');
    await stranger.sees('The signature is valid');
    await stranger.sees(WAIVER);
    await stranger.inspect('verify');

    await stranger.page.getByLabel('Certificate file').setInputFiles([]);
    const check = async (text: string, key: object | string, answer: string) => {
      await stranger.fill('Or its text', text);
      await stranger.fill('Public key (optional)', typeof key === 'string' ? key : JSON.stringify(key));
      await stranger.press('Verify');
      await stranger.sees(answer);
    };
    const [header, payload, signature] = jws.split('.');
    const improved = Buffer.from(
      Buffer.from(payload!, 'base64url').toString().replace('"final":false', '"final":true'),
    );
    await check(`${header}.${improved.toString('base64url')}.${signature}`, '', 'The signature does not match');
    await stranger.page.context().setOffline(true);
    await check(jws, await exportJWK((await generateKeyPair('EdDSA')).publicKey), 'This certificate is not valid');
    await check(jws, 'no key', 'not an Ed25519 JWK');
    await check(
      jws.replace(/.{76}/g, '$&\r\n'),
      site.efface.ledger.keys.publicKeys(),
      'signed with the key that you gave',
    );
    await stranger.page.context().close();
  });

  it('reveals an identifier only for a reason, and as text', async () => {
    id = await request(`${MARKUP}@example.com`, { receivedAt: new Date(Date.now() - 27 * 86_400_000).toISOString() });
    await officer.page.goto(`/requests/${id}`);
    await officer.press('Reveal');
    await officer.fill('Reason', 'To compare with the letter');
    await officer.press('Reveal identifiers');
    await officer.sees(`${MARKUP}@example.com`);
    await officer.sees('Identifiers revealed');
    assert.equal(await officer.page.locator('main img, main b').count(), 0);
  });

  it('shows a decision at once, and rolls it back with what someone else did first', async () => {
    const other = await request('tomas@example.org');
    await officer.page.goto(`/requests/${other}`);
    await officer.sees('Sent for approval');
    let letThrough!: () => void;
    const held = new Promise<void>((resolve) => (letThrough = resolve));
    await officer.page.route('**/cancel', (route) => held.then(() => route.continue()), { times: 1 });
    await officer.press('Cancel request');
    await officer.fill('Reason (optional)', 'They changed their mind');
    await officer.press('Cancel the erasure');
    await officer.state('Cancelled');

    await site.efface.operations.decide(other, 'approve', { by: 'lee@shop.example' });
    await site.efface.until(other, 'grace');
    letThrough();
    await officer.sees('“Cancel request” was not carried out');
    await officer.sees('Approved, by lee@shop.example');
    await officer.state('Grace period');
    await officer.inspect('request-refused');

    await officer.press('Cancel request');
    assert.equal(await officer.page.getByLabel('Reason (optional)').inputValue(), 'They changed their mind');
    await site.efface.operations.decide(other, 'extend', { by: 'lee@shop.example', reason: 'Many systems' });
    await officer.page.getByRole('dialog').getByText('Deadline extended, by lee@shop.example').waitFor();
    await officer.press('Cancel the erasure');
    await officer.sees('Look at what has changed first');
    await officer.press('I have seen this');
    await officer.press('Cancel the erasure');
    await site.efface.until(other, 'cancelled');
  });

  it('takes a list, with its errors by row', async () => {
    await officer.page.goto('/requests/upload');
    const buffer = Buffer.from('\uFEFFEmail\r\njasmina@example.com\r\nnot an address\r\nnobody@example.com\r\n');
    await officer.page
      .getByLabel('File', { exact: true })
      .setInputFiles({ name: 'list.csv', mimeType: 'text/csv', buffer });
    await officer.page.getByLabel('Kind of subject').waitFor();
    await officer.press('Check the list');
    await officer.page
      .getByRole('region', { name: 'Rows with errors' })
      .getByRole('cell', { name: '3', exact: true })
      .waitFor();
    await officer.inspect('upload');
    await officer.press('Request 2 erasures');
    await officer.sees('2 requested, 1 left out');
  });

  it('filters requests, and gives a result for each of a bulk decision', async () => {
    await request('other@example.com');
    await officer.follow('See the requests');
    await officer.page.getByLabel('State', { exact: true }).selectOption('awaiting_approval');
    await officer.page
      .locator('tbody:not(:has(tr:nth-child(5))):not(:has-text("Completed")) tr:nth-child(4)')
      .waitFor();
    await officer.page.getByLabel('Select all open requests').check();
    await officer.page.locator(`tr:has(a[title="${id}"]) input`).uncheck();
    await officer.press('Approve');
    await officer.press('Approve erasure');
    await officer.sees('Approve: 1 of 3 done');
    assert.equal(await officer.page.getByText('The requester cannot approve their own request').count(), 2);
    await officer.inspect('bulk-results');
    await officer.page.getByLabel('Search by id').pressSequentially('nothing');
    await officer.sees('No request matches');
    assert.equal(await officer.page.getByLabel('Search by id').inputValue(), 'nothing');
  });

  it("finds an erased person's request by their address", async () => {
    await officer.press('Find a person');
    await officer.fill('Email', 'MINA@example.com');
    await officer.fill('Reason', 'MINA@example.com asks whether it was done');
    await officer.press('Find');
    await officer.page.getByRole('dialog').getByRole('cell', { name: 'Completed' }).waitFor();
    assert.equal(await officer.page.locator('dialog tbody tr').count(), 1);
    await officer.inspect('found');
    await officer.press('Close');
    const entry = await site.efface.ledger.prisma.auditEntry.findFirstOrThrow({ where: { event: 'looked_up' } });
    assert.match(entry.detail!, /asks whether it was done/);
    assert.doesNotMatch(entry.detail!, /mina/i);
  });

  testOtherPages(() => ({ admin, officer, site, id, newTab }));

  it('met no fault of axe, no script error, no breach of the CSP and no other host on the way', async () => {
    assert.deepEqual(faults, []);
    // So that the checks are known to be able to fail.
    await officer.page.evaluate(`document.body.insertAdjacentHTML('beforeend', '<input style="color: red">')`);
    await officer.inspect('spoilt');
    assert.match(faults.join('\n'), /critical label/);
    assert.match(faults.join('\n'), /Content Security Policy/);
  });
});
