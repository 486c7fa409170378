import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isRoot } from '../../src/dev/postgres-binaries.js';
import { followGuide } from '../docs/guide.js';
import { temporalProgram } from '../servers/temporal.js';
import { type RunOptions, startProgram } from '../support/cli.js';
import { processesNaming } from '../support/processes.js';
import { PROJECT } from '../support/shared.js';
import { tempFolder } from '../support/temp-folder.js';

// Three real installs, so `npm run test:package` runs these apart from the rest.

const ORDINARY_USER = { uid: 65534, gid: 65534 };

async function succeed(program: string, args: string[], options: RunOptions) {
  const { code, stdout, stderr } = await startProgram(program, args, options).ended;
  assert.equal(code, 0, stderr + stdout);
  return stdout;
}

/** A repository with the working tree as its one commit, so that uncommitted changes are tested too. */
function commitWorkingTree(): string {
  const folder = tempFolder('repository');
  const listed = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: PROJECT,
  });
  for (const file of listed.toString().split('\0')) {
    if (file && existsSync(join(PROJECT, file))) cpSync(join(PROJECT, file), join(folder, file));
  }
  const git = (...args: string[]) => execFileSync('git', args, { cwd: folder, stdio: 'pipe' });
  git('init');
  git('add', '--all');
  git('-c', 'user.name=Test', '-c', 'user.email=test@example.com', 'commit', '--no-gpg-sign', '-m', 'Test');
  return folder;
}

/** Offers our SQLite driver as a prebuilt binary, which spares each install minutes of compiling. */
function prebuiltSqlite(): Record<string, string> {
  const [folder, driver] = [tempFolder('prebuilds'), join(PROJECT, 'node_modules/better-sqlite3')];
  const { version } = JSON.parse(readFileSync(join(driver, 'package.json'), 'utf8'));
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  execFileSync('tar', ['-czf', join(folder, name), 'build/Release/better_sqlite3.node'], { cwd: driver });
  return { npm_config_better_sqlite3_local_prebuilds: folder, npm_config_prefer_offline: 'true' };
}

describe('the ways to install', function () {
  this.timeout(15 * 60_000);
  let repository: string;
  let clone: string;
  let env: Record<string, string>;
  let fromGit: Promise<string>;

  before(async function () {
    await temporalProgram(this);
    repository = commitWorkingTree();
    env = prebuiltSqlite();
    // Closed to other users, as root's home is.
    const home = tempFolder('home');
    chmodSync(home, 0o700);
    clone = join(home, 'efface');
    execFileSync('git', ['clone', '--quiet', repository, clone]);
    // The slowest install, and mostly waiting, so it runs beside the others. Its own test reports a failure.
    fromGit = install(`git+file://${repository}`);
    fromGit.catch(() => {});
  });

  async function npmStart(options: RunOptions = {}) {
    const scratch = tempFolder('scratch');
    chmodSync(scratch, 0o777);
    const output = await succeed('npm', ['start'], {
      cwd: clone,
      ...options,
      env: { ...env, ...options.env, TMPDIR: scratch },
    });
    assert.match(output, /shop\.purchase +delete 2.*Valid: signed by.*shop \(postgres\): erased/s);
    assert.match(output, /media \(folder\): erased/);
    assert.deepEqual(processesNaming(scratch), []);
    assert.deepEqual(
      readdirSync(scratch).filter((name) => name.startsWith('efface')),
      [],
    );
  }

  async function install(source: string) {
    const cwd = tempFolder('user');
    writeFileSync(join(cwd, 'package.json'), '{}');
    await succeed('npm', ['install', source], { cwd, env });
    return cwd;
  }

  it('a fresh clone reaches a verified certificate with npm start, twice', async () => {
    await npmStart();
    await npmStart();
    assert.equal(execFileSync('git', ['status', '--porcelain'], { cwd: clone, encoding: 'utf8' }), '');
  });

  it("npm pack's tarball follows the guide to a verified certificate, and each of its entry points loads", async function () {
    const destination = tempFolder('tarball');
    await succeed('npm', ['pack', '--pack-destination', destination], { cwd: clone });
    const cwd = await install(join(destination, readdirSync(destination)[0]));
    await followGuide(this, cwd);
    const { exports } = JSON.parse(readFileSync(join(PROJECT, 'package.json'), 'utf8'));
    const entries = Object.keys(exports).filter((entry) => exports[entry].types);
    assert.ok(entries.includes('./client'));
    const script = entries.map((entry) => `await import('efface${entry.slice(1)}');`).join('');
    await succeed(process.execPath, ['--input-type=module', '-e', script], { cwd });
  });

  it('a local git URL follows the guide too', async function () {
    await followGuide(this, await fromGit);
  });

  // For anyone but root, the first test has already shown this.
  if (isRoot) {
    it('npm start works for an ordinary user', async function () {
      const home = join(clone, '..');
      mkdirSync(join(home, 'bin'));
      cpSync(await temporalProgram(this), join(home, 'bin/temporal'));
      execFileSync('chown', ['-R', `${ORDINARY_USER.uid}:${ORDINARY_USER.gid}`, home]);
      const own = { HOME: home, EFFACE_CACHE: '', EFFACE_TEMPORAL_BIN: '', PATH: `${home}/bin:${process.env.PATH}` };
      // npm tells its scripts where root's settings and cache are.
      const npmSettings = Object.keys(process.env).filter((name) => /^npm_/i.test(name));
      const unset = Object.fromEntries(npmSettings.map((name) => [name, undefined]));
      await npmStart({ ...ORDINARY_USER, env: { ...unset, ...own, npm_config_update_notifier: 'false' } });
    });
  }
});
