import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import type { Browser } from 'playwright-core';
import { buildConsole, openBrowser, openTab } from '../console/browser.js';
import { startApi, type TestApi } from '../support/api.js';
import { type Club, clubMap, unzipped, useClub } from './club.js';

describe('the pages for rights, in a browser', function () {
  this.timeout(300_000);
  let browser: Browser;
  let club: Club;
  let api: TestApi;
  useClub((opened) => (club = opened));
  after(async () => {
    await browser?.close();
    await api?.stop();
  });

  it('correct, record consent, export, confirm a large run and show the inventory', async function () {
    browser = await openBrowser(this);
    api = await startApi(club, { consoleFolder: await buildConsole() });
    club.writeMap(clubMap({ retention: { old: { store: 'db', table: 'visits', after: '1y', from: 'made' } } }));
    await club.sql("insert into visits values (1, '10.0.0.1', '2001-01-01')");
    const id = String((await club.addUser()).id);
    const faults: string[] = [];
    const tab = await openTab(browser, api.url, faults);
    const { cookie } = await api.session('privacy_officer');
    await tab.page.context().addCookies([{ name: 'efface_session', value: cookie, url: api.url }]);

    await tab.page.goto('/corrections');
    await tab.fill('Id', id);
    await tab.page.getByLabel('Field to correct').selectOption('name');
    await tab.fill('New value', 'Ann Baker');
    await tab.press('Correct it');
    await tab.sees('Corrected, and read back');
    await tab.sees(/Other copies were not searched for/);
    await tab.inspect('corrections');

    await tab.follow('Consent');
    await tab.sees('Find a person');
    await tab.fill('Id', id);
    await tab.press('Look up');
    await tab.press('Record');
    await tab.press('Record the consent');
    await tab.sees(/^Given$/);
    await tab.inspect('consent');

    await tab.follow('Exports');
    await tab.press('New export');
    await tab.fill('Id', id);
    await tab.press('Build the export');
    await tab.sees(/^Ready$/);
    await tab.inspect('exports');
    await tab.page.getByRole('button', { name: 'Get the link' }).first().click();
    const [download] = await Promise.all([tab.page.waitForEvent('download'), tab.follow('Download the ZIP')]);
    const zip = unzipped(readFileSync(await download.path()));
    assert.equal(JSON.parse(zip['json/db/users.json'])[0].name, 'Ann Baker');

    await tab.page.goto('/retention');
    await tab.press('Run now');
    await tab.press('Run the rule');
    await tab.page.locator('dialog[open]').waitFor({ state: 'detached' });
    await tab.sees('Stopped to ask');
    await tab.press('Confirm');
    await tab.press('Confirm and run');
    await tab.sees(/1 anonymized/);
    await tab.inspect('retention');

    await tab.follow('Inventory');
    await tab.sees(/card \(restricted\)/);
    await tab.inspect('inventory');
    assert.deepEqual(faults, []);
  });
});
