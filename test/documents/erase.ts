import assert from 'node:assert/strict';
import { eraseSubject } from '../../src/engine/run.js';
import { Site } from '../../src/engine/site.js';
import { problemsOf } from '../../src/errors.js';
import { parseMap } from '../../src/map/load.js';

const open: Site[] = [];

export function siteOf(map: object): Site {
  const site = new Site(parseMap(JSON.stringify({ version: 1, ...map }), 'efface.yml'));
  open.push(site);
  return site;
}

export async function closeSites(): Promise<void> {
  await Promise.all(open.splice(0).map((site) => site.close()));
}

/** Erases a `user`, and gives the report on each store by its name. */
export async function erase(site: Site, identifiers: Record<string, string>) {
  const { reports } = await eraseSubject(site, 'user', identifiers);
  return Object.fromEntries(reports.map((report) => [report.store, report]));
}

export async function assertStops(work: Promise<unknown>, code: string): Promise<string> {
  const [problem] = problemsOf(
    await work.then(
      () => assert.fail(`It went on, with no ${code}`),
      (error) => {
        if (problemsOf(error)[0]?.code === 'unexpected_error') throw error;
        return error;
      },
    ),
  );
  assert.equal(problem?.code, code, problem?.message);
  return problem.message;
}
