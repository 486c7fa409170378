import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Browser, chromium, type Locator, type Page } from 'playwright-core';
import { CONSOLE_FOLDER } from '../../src/api/console-files.js';
import { cliPath } from '../support/cli.js';
import { skip } from '../support/skip.js';

const AXE = readFileSync(fileURLToPath(import.meta.resolve('axe-core/axe.min.js')), 'utf8');
// Only the findings leave the page: the whole result is slow to carry over.
const RUN_AXE = `axe.run({ resultTypes: ['violations'], reporter: 'no-passes', selectors: false, preload: false }).then(
  ({ violations }) => violations.map(({ id, impact, nodes }) => impact + ' ' + id + ': ' + nodes[0].html))`;

const DESK = { width: 1280, height: 800 };
export const PHONE = { width: 375, height: 740 };

/** The folder that users are served. It is built first if the source has changed. */
export async function buildConsole(): Promise<string> {
  cliPath();
  return CONSOLE_FOLDER;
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

    /** As on coming back to the tab, which reads the page's data again without waiting for its next poll. */
    comeBack: () => page.evaluate("document.dispatchEvent(new Event('visibilitychange', { bubbles: true }))"),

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
      if (!(await page.evaluate('Boolean(window.axe)'))) await page.evaluate(AXE);
      for (const finding of await page.evaluate<string[]>(RUN_AXE)) faults.push(`${name}: ${finding}`);
      if (await page.evaluate('document.documentElement.scrollWidth > innerWidth')) faults.push(`${name} is too wide`);
    },
  };
  return tab;
}
