import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

// Installs the dependencies if any is missing or of another version, so that a fresh clone needs one command.

process.chdir(resolve(import.meta.dirname, '..'));

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

function isInstalled() {
  // A linked folder belongs to another checkout, and npm would empty it.
  if (lstatSync('node_modules', { throwIfNoEntry: false })?.isSymbolicLink()) return true;
  // npm writes this last, so an interrupted install has none.
  if (!existsSync('node_modules/.package-lock.json')) return false;
  const { packages } = readJson('package-lock.json');
  return Object.keys({ ...packages[''].dependencies, ...packages[''].devDependencies }).every((name) => {
    const manifest = `node_modules/${name}/package.json`;
    return existsSync(manifest) && readJson(manifest).version === packages[`node_modules/${name}`].version;
  });
}

if (!isInstalled()) {
  console.error('Installing dependencies. Where SQLite has to be compiled, this takes a few minutes.');
  // With Node's own headers at hand, a native build need not download them.
  const prefix = resolve(process.execPath, '../..');
  const headers = existsSync(join(prefix, 'include/node/node.h')) ? { npm_config_nodedir: prefix } : {};
  const env = { ...headers, ...process.env };
  process.exitCode = spawnSync('npm', ['ci', '--include=dev'], { stdio: ['ignore', 2, 2], env }).status ?? 1;
}
