import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { PHONE, type Tab } from './browser.js';
import type { Deployment } from './deployment.js';

interface Story {
  admin: Tab;
  officer: Tab;
  site: Deployment;
  /** Of a request that is still open. */
  id: string;
  newTab(): Promise<Tab>;
}

/** The second half of console.test.ts, in the same browser and deployment. */
export function testOtherPages(story: () => Story) {
  it('places a hold, adds a webhook and makes a token', async () => {
    const { admin, site } = story();
    await admin.follow('Legal holds');
    await admin.press('Place a hold');
    await admin.fill('Id', '2');
    await admin.fill('Reason', 'Case 2026-114');
    await admin.press('Place the hold');
    await admin.page.getByRole('cell', { name: 'Case 2026-114' }).waitFor();

    await admin.follow('Tokens');
    await admin.press('New token');
    await admin.fill('Name', 'support-desk');
    await admin.press('Make the token');
    const token = await admin.page.locator('dialog pre').innerText();
    assert.equal(
      (await site.api.anonymous.call('GET', '/v1/session', undefined, { authorization: `Bearer ${token}` })).status,
      200,
    );
    await admin.press('Done');

    await admin.follow('Webhooks');
    await admin.press('Add a webhook');
    await admin.fill('URL', site.hookUrl);
    await admin.page.getByLabel('Everything about requests').check();
    await admin.press('Add');
    await admin.sees('whsec_');
    await admin.press('Done');
    await admin.follow(site.hookUrl);
    await admin.press('Send a test');
    await admin.page.getByRole('cell', { name: 'Delivered' }).first().waitFor();
    await admin.inspect('deliveries');
  });

  it("does not overwrite someone else's edit unseen", async () => {
    const { admin, site } = story();
    const { webhooks } = site.api.api;
    const hook = admin.page.url().split('/').at(-1)!;
    await admin.press('Edit');
    await admin.fill('Description (optional)', 'Mine');
    await webhooks.change(hook, { description: 'Tells the help desk' }, 'lee@shop.example');
    await admin.press('Save');
    await admin.page.getByRole('alert').getByText('Tells the help desk').waitFor();
    assert.equal((await webhooks.get(hook)).description, 'Tells the help desk');
    await admin.press('Go back');
  });

  it('exports a report, verifies the log and pages through it', async () => {
    const { admin } = story();
    await admin.follow('Reports');
    assert.match(readFileSync(await admin.download('Summary as CSV'), 'utf8'), /"requests","completed",1\r\n/);
    await admin.follow('Audit log');
    await admin.press('Verify the log');
    await admin.sees('The log is intact');
    const newest = Number(await admin.page.getByRole('cell').first().innerText());
    await admin.press('Next');
    await admin.page.getByRole('cell', { name: String(newest - 30), exact: true }).waitFor();
  });

  it('shows every page of the menu, also in the dark on a phone', async () => {
    const { admin, id } = story();
    const { page } = admin;
    const links = page.getByRole('navigation').getByRole('link');
    const paths = await links.evaluateAll((all) => all.map((link) => link.getAttribute('href')!));
    assert.ok(paths.length >= 13);
    for (const path of paths.filter((each) => each !== '/verify')) {
      const name = path.slice(1).replaceAll('/', '-') || 'overview';
      await page.locator(`nav a[href="${path}"]`).click();
      await admin.inspect(name);
      assert.deepEqual(await page.getByRole('alert').allInnerTexts(), [], path);
      const desk = page.viewportSize()!;
      await Promise.all([page.setViewportSize(PHONE), page.emulateMedia({ colorScheme: 'dark' })]);
      await admin.inspect(`${name}-phone`);
      await Promise.all([page.setViewportSize(desk), page.emulateMedia({ colorScheme: 'light' })]);
    }
    await page.emulateMedia({ colorScheme: 'dark' });
    await page.goto(`/requests/${id}`);
    await admin.inspect('request-dark');
    await page.setViewportSize(PHONE);
    await admin.inspect('request-phone');
    await admin.press('Menu');
    await admin.follow('Overview');
    await admin.sees('Near the deadline');
  });

  it('says when a page cannot be loaded, and recovers', async () => {
    const { officer } = story();
    await officer.page.route('**/v1/holds*', (route) => route.abort());
    await officer.follow('Legal holds');
    await officer.sees('The server cannot be reached');
    await officer.inspect('error');
    await officer.page.unroute('**/v1/holds*');
    await officer.press('Try again');
    await officer.sees('Case 2026-114');
  });

  it('signs in through a provider, shows a requester only their own, and ends their session at once', async () => {
    const { admin, site, newTab } = story();
    const sam = await newTab();
    await sam.page.goto('/');
    await sam.follow('Continue with Example SSO');
    await sam.sees('You have no account here');
    await site.api.access.invitations.invite({ email: 'sam@shop.example', grants: [{ role: 'requester' }] }, 'test');
    await sam.page.goto('/audit');
    await sam.follow('Continue with Example SSO');
    await sam.sees('You cannot open this page');
    await sam.follow('Efface');
    await sam.sees('No requests yet');

    await admin.page.goto('/people');
    const end = admin.page.locator('tr', { hasText: 'sam@shop.example' }).getByRole('button', { name: 'End session' });
    await end.click();
    await end.waitFor({ state: 'detached' });
    await sam.comeBack();
    await sam.page.getByRole('heading', { name: 'Sign in' }).waitFor();
    await sam.page.context().close();
  });
}
