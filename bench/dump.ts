// Rewrites a gzipped dump for one subject and for a hundred, and holds both against `gzip -dc | gzip`.
//   npx tsx bench/dump.ts [--size 1024] [--style copy|inserts|mysql] [--keep FOLDER [--prepare]]
// The size is the gzipped file's, in MB. --keep saves the dump for later runs, and --prepare stops there. It needs no server.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  copyFileSync,
  createReadStream,
  createWriteStream,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { createGunzip, createGzip } from 'node:zlib';

const { values: options } = parseArgs({
  options: {
    size: { type: 'string', default: '1024' },
    style: { type: 'string', default: 'copy' },
    keep: { type: 'string' },
    prepare: { type: 'boolean' },
    // For the child that does one rewrite, so that its memory is measured alone.
    folder: { type: 'string' },
    subjects: { type: 'string' },
  },
});
const { style } = options;
assert.ok(Number(options.size) >= 2 && ['copy', 'inserts', 'mysql'].includes(style), 'Check --size and --style.');

const ORDERS_EACH = 8;
const ITEMS_EACH = 3;
const EVENTS_EACH = 20;
const GZIPPED_BYTES_EACH = 2320;
const USERS = Math.round((Number(options.size) * 2 ** 20) / GZIPPED_BYTES_EACH);
const WORDS = Array.from({ length: 4000 }, (_, at) =>
  mix(at)
    .toString(36)
    .slice(0, 3 + (at % 5)),
);

function mix(seed: number): number {
  const spread = Math.imul(seed ^ (seed >>> 16), 0x85ebca6b);
  return Math.imul(spread ^ (spread >>> 13), 0xc2b2ae35) >>> 0;
}
// Common words come more often, so that the text compresses as prose does. Values are cut from it, which is quick.
const PROSE = Array.from({ length: 1e6 }, (_, at) => WORDS[mix(at) % (1 + (mix(~at) % WORDS.length))]).join(' ');
const words = (seed: number, count: number) => PROSE.substr(mix(seed + count) % (PROSE.length - 200), count * 6);
const TIMES = Array.from({ length: 50_000 }, (_, at) =>
  new Date(1.6e12 + at * 37_000).toISOString().slice(0, 19).replace('T', ' '),
);
const time = (id: number) => TIMES[id % TIMES.length];
const emailOf = (user: number) => `${WORDS[user % WORDS.length]}.${user}@example.com`;
const orderOwner = (order: number) => 1 + (mix(order) % USERS);
const subjectsOf = (count: number) =>
  Array.from({ length: count }, (_, at) => 1 + Math.floor(((at + 0.5) * USERS) / count));

// Every table is the map's, and each person's rows are spread through it: the hard case. A row starts with its owner.
const TABLES: Record<string, { columns: string[]; each: number; row(id: number): [number, ...(string | number)[]] }> = {
  events: {
    columns: ['id bigint', 'user_id integer', 'kind text', 'detail text', 'at timestamp'],
    each: EVENTS_EACH,
    row: (id) => [1 + (mix(~id) % USERS), id, 1 + (mix(~id) % USERS), WORDS[id % 12], words(id, 16), time(id)],
  },
  items: {
    columns: ['id bigint', 'order_id bigint', 'title text', 'cents integer'],
    each: ORDERS_EACH * ITEMS_EACH,
    row: (id) => [
      orderOwner(Math.ceil(id / ITEMS_EACH)),
      id,
      Math.ceil(id / ITEMS_EACH),
      words(id, 7),
      mix(id) % 90_000,
    ],
  },
  orders: {
    columns: ['id bigint', 'user_id integer', 'address text', 'at timestamp'],
    each: ORDERS_EACH,
    row: (id) => [orderOwner(id), id, orderOwner(id), words(id, 12), time(id)],
  },
  users: {
    columns: ['id integer', 'email text', 'name text', 'created_at timestamp'],
    each: 1,
    row: (id) => [id, id, emailOf(id), words(id, 2), time(id)],
  },
};

/** The dump in pieces. Each gives its text as it would be had some users never been there. */
function* pieces(): Generator<string | ((without: Set<number>) => string)> {
  const mysql = style === 'mysql';
  const literal = (value: string | number) => (typeof value === 'string' ? `'${value}'` : value);
  yield mysql ? '-- MySQL dump 10.13\n' : '-- PostgreSQL database dump\n';
  for (const [name, { columns, each, row }] of Object.entries(TABLES)) {
    const parent = columns[1].match(/^(\w+)_id/)?.[1];
    const keys = ['PRIMARY KEY (id)', ...(parent ? [`FOREIGN KEY (${parent}_id) REFERENCES ${parent}s (id)`] : [])];
    yield `CREATE TABLE ${name} (${[...columns, ...keys].join(', ')});\n`;
    if (style === 'copy')
      yield `COPY ${name} (${columns.map((column) => column.split(' ')[0]).join(', ')}) FROM stdin;\n`;
    for (let first = 1; first <= USERS * each; first += 5000) {
      const rows = Array.from({ length: Math.min(5000, USERS * each - first + 1) }, (_, at) => row(first + at));
      const texts = rows.map((values) =>
        style === 'copy' ? values.slice(1).join('\t') : `(${values.slice(1).map(literal)})`,
      );
      yield (without) => {
        const kept = texts.filter((_, at) => !without.has(rows[at][0]));
        if (kept.length === 0) return '';
        if (style === 'inserts') return kept.map((text) => `INSERT INTO public.${name} VALUES ${text};\n`).join('');
        return mysql ? `INSERT INTO \`${name}\` VALUES ${kept.join(',')};\n` : `${kept.join('\n')}\n`;
      };
    }
    if (style === 'copy') yield '\\.\n';
  }
  yield mysql ? '-- Dump completed\n' : '-- PostgreSQL database dump complete\n';
}

/** Writes the dump, and gives its size and the digest that it must have after each rewrite. */
async function generate(file: string) {
  const expected = [1, 100].map((count) => ({ without: new Set(subjectsOf(count)), hash: createHash('sha256') }));
  function* text() {
    for (const piece of pieces()) {
      for (const { without, hash } of expected) hash.update(typeof piece === 'string' ? piece : piece(without));
      yield typeof piece === 'string' ? piece : piece(new Set());
    }
  }
  const gzip = createGzip({ level: 1, chunkSize: 2 ** 20 });
  await pipeline(text(), gzip, createWriteStream(file));
  return { bytes: gzip.bytesWritten, digests: expected.map(({ hash }) => hash.digest('hex')) };
}

async function inputIn(folder: string) {
  const original = join(folder, `${style}-${USERS}.sql.gz`);
  const notes = `${original}.json`;
  mkdirSync(folder, { recursive: true });
  if (!existsSync(notes)) writeFileSync(notes, JSON.stringify(await generate(original)));
  return { original, ...(JSON.parse(readFileSync(notes, 'utf8')) as Awaited<ReturnType<typeof generate>>) };
}

async function digestOf(file: string) {
  const hash = createHash('sha256');
  await pipeline(createReadStream(file, { highWaterMark: 2 ** 20 }), createGunzip({ chunkSize: 2 ** 20 }), hash);
  return hash.digest('hex');
}

/** All that a request's backup step does: read, walk, sweep, write, read back and replace. */
async function rewrite(folder: string, count: number) {
  const { backupEraser } = await import('../src/engine/backup/eraser.js');
  const { runPass } = await import('../src/engine/backup/pass.js');
  const { openJob } = await import('../src/engine/run.js');
  const { Site } = await import('../src/engine/site.js');
  const { parseMap } = await import('../src/map/load.js');
  const owned = (table: string) => ({ ownedBy: [{ column: `${table}_id`, table: `${table}s` }], erase: 'delete' });
  const type = style === 'mysql' ? 'mysql' : 'postgres';
  const tables = { users: { erase: 'delete' }, orders: owned('user'), items: owned('order'), events: owned('user') };
  const map = {
    version: 1,
    subjects: { user: { store: 'db', table: 'users', identifiers: { id: 'id', email: 'email' } } },
    stores: {
      db: { type, url: `${type}://127.0.0.1:1/unused`, tables },
      nightly: { type: 'backup', of: 'db', in: { type: 'folder', path: 'backups' }, match: '*.gz', method: 'rewrite' },
    },
  };
  const site = new Site(parseMap(JSON.stringify(map), join(folder, 'efface.yml')));
  const [started, cpu] = [performance.now(), process.cpuUsage()];
  // The live database is waived, so it is never connected to.
  const subjectOf = (id: number) => ({
    kind: 'user',
    key: [`${id}`],
    identifiers: { id: [`${id}`], email: [emailOf(id)] },
  });
  const jobs = await Promise.all(subjectsOf(count).map((id) => openJob(site, subjectOf(id), { waived: ['db'] })));
  await runPass(jobs, await site.stores.get('nightly'));
  for (const job of jobs) {
    await backupEraser.erase(job, 'nightly');
    const { remaining, report, notCovered } = await backupEraser.verify(job, 'nightly');
    assert.deepEqual([remaining, report.outcome, report.counts.rewritten, notCovered], [0, 'erased', 1, []]);
  }
  const { user, system } = process.cpuUsage(cpu);
  return {
    seconds: (performance.now() - started) / 1000,
    cpu: (user + system) / 1e6,
    megabytes: process.resourceUsage().maxRSS / 1024,
  };
}

function baseline(file: string, output: string) {
  const script = 'set -o pipefail; TIMEFORMAT="%R %U %S"; time (gzip -dc "$0" | gzip > "$1")';
  const { status, stderr } = spawnSync('bash', ['-c', script, file, output], {
    encoding: 'utf8',
    env: { ...process.env, LC_ALL: 'C' },
  });
  assert.equal(status, 0, stderr);
  const [seconds, user, system] = stderr.trim().split(' ').map(Number);
  return { seconds, cpu: user + system };
}

async function measure(folder: string, original: string, count: number, expected: string) {
  const file = join(folder, 'backups', 'dump.sql.gz');
  copyFileSync(original, file);
  const args = [...process.execArgv, ...process.argv.slice(1), `--folder=${folder}`, `--subjects=${count}`];
  const figures = JSON.parse(
    execFileSync(process.execPath, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }),
  );
  const load = loadavg()[0];
  assert.equal(await digestOf(file), expected, 'The rewritten dump is wrong.');
  console.error(`${count} subject(s): ${JSON.stringify({ ...figures, load })}`);
  return { ...figures, load };
}

async function main() {
  const folder = mkdtempSync(join(tmpdir(), 'efface-bench-'));
  try {
    mkdirSync(join(folder, 'backups'));
    const { original, bytes, digests } = await inputIn(options.keep ?? folder);
    const megabytes = (bytes: number) => `${(bytes / 2 ** 20).toFixed(0)} MB`;
    const rows = USERS * Object.values(TABLES).reduce((sum, { each }) => sum + each, 0);
    console.log(
      `${style}: ${megabytes(bytes)} of text, ${megabytes(statSync(original).size)} gzipped, ${rows} rows; ${cpus().length} cores`,
    );
    if (options.prepare) return;
    const base = { ...baseline(original, join(folder, 'again.gz')), load: loadavg()[0] };
    console.error(`gzip: ${JSON.stringify(base)}`);
    const [one, hundred] = [
      await measure(folder, original, 1, digests[0]),
      await measure(folder, original, 100, digests[1]),
    ];
    const round = (figures: Record<string, number>) =>
      Object.fromEntries(Object.entries(figures).map(([name, value]) => [name, Number(value.toFixed(1))]));
    console.table({ 'gzip -dc | gzip': round(base), '1 subject': round(one), '100 subjects': round(hundred) });
    const targets: [string, number, number, string][] = [
      ['1 subject / gzip', one.seconds / base.seconds, 3, `by CPU time ${(one.cpu / base.cpu).toFixed(2)}`],
      ['100 subjects / 1', hundred.seconds / one.seconds, 1.3, `by CPU time ${(hundred.cpu / one.cpu).toFixed(2)}`],
      ['peak memory, MB', Math.max(one.megabytes, hundred.megabytes), 300, 'resident'],
    ];
    for (const [name, value, most, aside] of targets)
      console.log(`${name}: ${value.toFixed(2)} (${aside}); target ${most}: ${value <= most ? 'met' : 'MISSED'}`);
    process.exitCode = targets.every(([, value, most]) => value <= most) ? 0 : 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

if (options.folder) console.log(JSON.stringify(await rewrite(options.folder, Number(options.subjects))));
else await main();
