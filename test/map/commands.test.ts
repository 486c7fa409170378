import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { postgres } from '../servers/postgres.js';
import { PROJECT } from '../support/shared.js';
import { query } from '../support/sql.js';
import { Project, places, USERS } from './project.js';

describe('efface init and efface check', () => {
  it('draft, pass, and fail after a migration, and never show the password', async function () {
    const project = await Project.with(postgres(this), USERS);
    const efface = (...args: string[]) => {
      const command = ['--import', 'tsx', 'src/cli/main.ts', ...args, '--map', project.file];
      const env = { ...process.env, ...project.environment };
      const result = spawnSync(process.execPath, command, { cwd: PROJECT, env, encoding: 'utf8' });
      assert.doesNotMatch(result.stdout + result.stderr + project.text, /test-password/);
      return result;
    };
    assert.match(efface('init', '--url', project.url).stdout, /Subject: user, in the table users/);
    const drawn = efface('check', '--graph');
    assert.deepEqual([drawn.status, drawn.stdout.split('\n')[0]], [0, 'flowchart RL']);
    await query(project.url, 'create table notes (id int)');
    const failed = efface('check', '--json');
    assert.deepEqual([failed.status, places(JSON.parse(failed.stdout).problems)], [1, ['undecided_table notes']]);
  });
});
