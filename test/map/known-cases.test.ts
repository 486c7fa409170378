import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { parse } from 'smol-toml';
import { parse as parseYaml } from 'yaml';
import { checkRows } from '../../src/map/check/rows.js';
import { postgres } from '../servers/postgres.js';
import { loadPublicDatabase } from '../support/public-databases.js';
import { sharedPath } from '../support/shared.js';
import { Project, USERS } from './project.js';

const FOUND_BY_CHECK = ['uncovered_link', 'dangling_link', 'bad_replacement', 'hidden_rows'];

describe('check on the known ways for an erasure to go wrong', () => {
  it('finds the faults of the map, and blocks no sound one', async function () {
    const read = (file: string) => parse(readFileSync(sharedPath(this, 'cases', file), 'utf8'));
    const cases: Record<string, any> = { ...read('faults.toml'), ...read('public-databases.toml') };
    // Roles are shared by a whole server, so rights are tested apart.
    const runnable = Object.entries(cases).filter(([, { role }]) => !role);
    assert.ok(runnable.length > 20);
    for (const [name, { users, load, setup = '', tables, subjects, impersonal, blocked }] of runnable) {
      const project = load
        ? new Project(await loadPublicDatabase(this, load[0].split('/')[0]))
        : await Project.with(postgres(this), (users ? USERS : '') + setup);
      const oneLineEach = Object.entries(parseYaml(tables)).map(
        ([table, config]) => `${table}: ${JSON.stringify(config)}`,
      );
      project.mapping(oneLineEach.join('\n'), { subjects, impersonal });
      const problems = await project.using(async (site) =>
        checkRows(site.map, await site.graph(['db']), site.stores, Object.keys(site.map.subjects)[0]),
      );
      const codes = problems.map(({ code }) => code).filter((code) => !code.startsWith('undecided_'));
      assert.deepEqual(codes, FOUND_BY_CHECK.includes(blocked) ? [blocked] : [], name);
    }
  });
});
