import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';

// Builds dist/ and efface.schema.json. With --if-changed, does nothing when they are up to date.

process.chdir(resolve(import.meta.dirname, '..'));

const STAMP = 'dist/.sources';
const INPUTS = ['src', 'prisma', 'scripts/build.mjs', 'tsconfig.json', 'package-lock.json'];

function filesOf(path) {
  if (!existsSync(path) || path === join('src', 'ledger', 'generated')) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path).flatMap((name) => filesOf(join(path, name)));
}

function digestOfSources() {
  const hash = createHash('sha256');
  for (const file of INPUTS.flatMap(filesOf)) hash.update(file).update(readFileSync(file));
  return hash.digest('hex');
}

function tool(name, ...args) {
  const PATH = [resolve('node_modules/.bin'), process.env.PATH].join(delimiter);
  // On standard error, since `npm pack` prints the tarball's name on standard output.
  execFileSync(name, args, { stdio: ['ignore', 2, 2], env: { ...process.env, PATH } });
}

async function bundleWorkflows() {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const workflowsPath = resolve('dist/workflows/index.js');
  const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('WARN') });
  writeFileSync('dist/workflow-bundle.js', code);
}

async function writeMapSchema() {
  const { mapJsonSchema } = await import('../dist/map/schema.js');
  writeFileSync('efface.schema.json', `${JSON.stringify(mapJsonSchema(), null, 2)}\n`);
}

async function shipFonts() {
  await (await import('../dist/reports/pdf/fonts.js')).shipFonts();
}

const digest = digestOfSources();
const upToDate = existsSync(STAMP) && readFileSync(STAMP, 'utf8') === digest;
if (!(upToDate && process.argv.includes('--if-changed'))) {
  rmSync('dist', { recursive: true, force: true });
  tool('npm', 'run', '--silent', 'generate');
  tool('tsc');
  chmodSync('dist/cli/main.js', 0o755);
  await Promise.all([bundleWorkflows(), writeMapSchema(), shipFonts()]);
  tool('npm', 'run', '--silent', '--if-present', 'build:console');
  writeFileSync(STAMP, digest);
}
