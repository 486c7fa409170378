import assert from 'node:assert/strict';
import { existsSync, mkdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import { type Browser, chromium, type Locator, type Page } from 'playwright-core';
import { startProgram } from '../support/cli.js';
import { PROJECT } from '../support/shared.js';
import { skip } from '../support/skip.js';
import { tempFolder } from '../support/temp-folder.js';

const DESK = { width: 1280, height: 800 };
export const PHONE = { width: 375, height: 740 };

/** Of the source as it is now. */
export async function buildConsole(): Promise<string> {
  const folder = tempFolder('console');
  const args = [join(PROJECT, 'node_modules/vite/bin/vite.js'), 'build', 'src/console', '--outDir', folder];
  const { code, stderr } = await startProgram(process.execPath, args, { cwd: PROJECT, env: { NODE_ENV: 'production' } })
    .ended;
  assert.equal(code, 0, stderr);
  return folder;
}

export function openBrowser(context: Mocha.Context): Promise<Browser> {
  const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'chromium'));
  const executablePath = process.env.EFFACE_TEST_CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath) skip(context, 'chromium is not on the PATH, and EFFACE_TEST_CHROMIUM does not name it');
  const loopbackOnly = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost';
  return chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-quic', '--no-proxy-server', loopbackOnly],
  });
}

export type Tab = Awaited<ReturnType<typeof openTab>>;

/** One person's browser, with cookies of its own. `faults` gathers script errors, CSP reports and calls to other hosts. */
export async function openTab(browser: Browser, baseURL: string, faults: string[]) {
  const context = await browser.newContext({
    baseURL,
    viewport: DESK,
    timezoneId: 'UTC',
    locale: 'en-GB',
    reducedMotion: 'reduce',
  });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  page.on('pageerror', (error) => faults.push(String(error)));
  page.on('console', (message) => {
    if (message.type() === 'error' && !message.text().startsWith('Failed to load resource'))
      faults.push(message.text());
  });
  page.on('request', (request) => {
    if (!/^(blob:)?http:\/\/(127\.0\.0\.1|localhost):/.test(request.url())) faults.push(`Called ${request.url()}`);
  });

  // The innermost dialog if one is open, since all else is then out of reach.
  const front = async (): Promise<Locator | Page> =>
    (await page.locator('dialog[open]').count()) > 0 ? page.locator('dialog[open]').last() : page;
  const tab = {
    page,
    fill: (label: string, value: string) => page.getByLabel(label, { exact: true }).last().fill(value),
    press: async (name: string) => (await front()).getByRole('button', { name, exact: true }).first().click(),
    follow: (name: string) => page.getByRole('link', { name, exact: true }).first().click(),
    sees: (text: string | RegExp) => page.getByText(text).filter({ visible: true }).first().waitFor(),
    state: (label: string) => page.locator('.page-head .badge', { hasText: label }).waitFor(),

    async fieldError(label: string): Promise<string> {
      const field = page.getByLabel(label, { exact: true }).and(page.locator('[aria-invalid=true]:focus'));
      return page.locator(`[id="${await field.getAttribute('aria-describedby')}"]`).innerText();
    },

    async download(name: string): Promise<string> {
      const [download] = await Promise.all([page.waitForEvent('download'), tab.press(name)]);
      return download.path();
    },

    /** Holds what is on the screen against axe and the window's width. EFFACE_TEST_SCREENSHOTS names a folder for pictures. */
    async inspect(name: string) {
      await page.locator('h1').waitFor();
      await page.waitForFunction(() => !document.querySelector('[aria-busy=true]'));
      const folder = process.env.EFFACE_TEST_SCREENSHOTS;
      if (folder) {
        mkdirSync(folder, { recursive: true });
        await page.screenshot({ path: join(folder, `${name}.png`), fullPage: (await front()) === page });
      }
      if (!(await page.evaluate('Boolean(window.axe)'))) await page.evaluate(axe.source);
      const { violations }: axe.AxeResults = await page.evaluate(
        'axe.run({ resultTypes: ["violations"], preload: false })',
      );
      for (const { id, impact, nodes } of violations) faults.push(`${name}: ${impact} ${id}: ${nodes[0]?.html}`);
      if (await page.evaluate('document.documentElement.scrollWidth > innerWidth')) faults.push(`${name} is too wide`);
    },
  };
  return tab;
}
