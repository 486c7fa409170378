// Sends lists of N/10 and N people through the built commands, against a real Temporal and ledger.
//   npx tsx bench/list.ts [--rows 100000] [--certify 300] [cli upload certify]
// `cli` and `upload` name the door that the list first takes. They run with no worker, and compare
// the peak memory of `efface erase --file` and of `efface serve`.
// `certify` carries a shorter list through to its certificates. It reads /proc, so it needs Linux.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { cpus, loadavg } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Client, Connection } from '@temporalio/client';
import { startTemporal } from '../src/dev/temporal.js';
import { Ledger } from '../src/ledger/ledger.js';
import { parseMasterKey } from '../src/ledger/master-key.js';
import { verifyCertificate } from '../src/verify-certificate.js';
import { mochaGlobalTeardown, stopAtEnd, uniqueName } from '../test/servers/kit.js';
import { postgres } from '../test/servers/postgres.js';
import { cliPath, effaceJson, spawnEfface } from '../test/support/cli.js';
import { eventually } from '../test/support/eventually.js';
import { query } from '../test/support/sql.js';
import { tempFolder } from '../test/support/temp-folder.js';
import { peakMegabytes, report } from './measure.js';

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { rows: { type: 'string', default: '10000' }, certify: { type: 'string', default: '300' } },
});

const MAP = {
  version: 1,
  policy: { grace: 0 },
  subjects: { user: { store: 'db', table: 'users', identifiers: { id: 'id', email: 'email' } } },
  stores: {
    db: {
      type: 'postgres',
      url: '${DB_URL}',
      tables: {
        users: { erase: 'delete' },
        orders: { ownedBy: [{ column: 'user_id', table: 'users' }], erase: 'delete' },
      },
    },
  },
};

type Site = Awaited<ReturnType<typeof deploy>>;
type Row = { row: number; result: string; id: string; state?: string };
type Door = (site: Site) => Promise<{ rows: Row[]; megabytes: number }>;

/** On a file: the in-memory server lost its namespace under 100,000 workflows. */
async function temporal() {
  const flags = ['journal_mode=WAL', 'synchronous=OFF'].flatMap((pragma) => ['--sqlite-pragma', pragma]);
  return stopAtEnd(await startTemporal({ file: join(tempFolder('temporal'), 'temporal.db'), flags }));
}

/** A Temporal and a ledger of its own, and a list of the users with even ids. */
async function deploy(people: number) {
  const [server, { address }] = await Promise.all([postgres(), temporal()]);
  const cwd = tempFolder('list');
  const lines = Array.from({ length: people }, (_, at) => 2 * at + 2).map((id) => `${id},person${id}@example.com\r\n`);
  writeFileSync(join(cwd, 'list.csv'), `ID,Email\r\n${lines.join('')}`);
  writeFileSync(join(cwd, 'efface.yml'), JSON.stringify(MAP));
  const env = {
    TEMPORAL_ADDRESS: address,
    DB_URL: await server.createDatabase(),
    EFFACE_LEDGER_URL: await server.createDatabase(),
    EFFACE_MASTER_KEY: randomBytes(32).toString('base64'),
    EFFACE_TASK_QUEUE: uniqueName('list'),
  };
  return { cwd, env };
}

/** The kernel's own high-water mark, as last read before the program ended. */
function watchPeak(pid: number): () => number {
  let megabytes = 0;
  const read = () => {
    try {
      megabytes = peakMegabytes(pid);
    } catch {
      clearInterval(timer);
    }
    return megabytes;
  };
  const timer = setInterval(read, 50);
  return read;
}

async function erase(site: Site, ...flags: string[]): ReturnType<Door> {
  const command = spawnEfface(['erase', 'user', '--file', 'list.csv', '--yes', '--json', ...flags], site);
  const peak = watchPeak(command.child.pid);
  const { code, stdout, stderr } = await command.ended;
  assert.equal(code, 0, stderr);
  return { rows: JSON.parse(stdout).rows, megabytes: peak() };
}

async function upload(site: Site): ReturnType<Door> {
  const token = await effaceJson(['tokens', 'create', 'bench', '--role', 'privacy_officer', '--unattended'], site);
  const server = spawnEfface(['serve', '--port', '0'], site);
  const peak = watchPeak(server.child.pid);
  const [, url] = await server.shows(/Console +(\S+)\n/);
  const response = await fetch(`${url}/v1/lists?subject=user`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token.secret}`, 'content-type': 'text/csv' },
    body: readFileSync(join(site.cwd, 'list.csv')),
  });
  const rows = JSON.parse(`[${(await response.text()).trim().replaceAll('\n', ',')}]`);
  assert.deepEqual(rows.pop(), { result: 'done', rows: rows.length });
  const megabytes = peak();
  await server.stop();
  return { rows, megabytes };
}

const DOORS = { cli: erase, upload };

/** By Temporal's own count, and not by what the commands say. */
async function assertWorkflows({ env }: Site, wanted: number): Promise<void> {
  const connection = await Connection.connect({ address: env.TEMPORAL_ADDRESS });
  const count = () => new Client({ connection }).workflow.count(`TaskQueue = "${env.EFFACE_TASK_QUEUE}"`);
  await eventually(async () => assert.equal((await count()).count, wanted), { timeoutMs: 600_000, everyMs: 1000 });
  await connection.close();
}

/** Sends a list through one door, then again through both, and gives the peak of each sending. */
async function accept(first: keyof typeof DOORS, people: number): Promise<Map<string, number>> {
  const site = await deploy(people);
  const peaks = new Map<string, number>();
  const send = async (door: string, result: string) => {
    const started = performance.now();
    const { rows, megabytes } = await DOORS[door](site);
    const seconds = (performance.now() - started) / 1000;
    assert.equal(rows.length, people);
    assert.ok(rows.every((line, at) => line.row === at + 2 && line.result === result));
    console.log(`${door}: ${people} rows ${result} in ${seconds.toFixed(0)} s, peak ${megabytes.toFixed(0)} MB`);
    peaks.set(`${door}, ${result}`, megabytes);
    return rows.map(({ id }) => id);
  };
  const ids = await send(first, 'requested');
  assert.equal(new Set(ids).size, people);
  for (const door of Object.keys(DOORS)) assert.deepEqual(await send(door, 'already_requested'), ids);
  await assertWorkflows(site, people);
  console.log(`Temporal has ${people} workflows`);
  return peaks;
}

async function tenfold(first: keyof typeof DOORS): Promise<void> {
  const people = Number(options.rows);
  const [few, many] = [await accept(first, Math.ceil(people / 10)), await accept(first, people)];
  for (const [sending, peak] of many)
    report(`${sending}: peak memory for ten times the rows`, peak, few.get(sending), { atMost: 1.5 }, 'MB');
}

async function certify(): Promise<void> {
  const people = Number(options.certify);
  const site = await deploy(people);
  const { DB_URL, EFFACE_LEDGER_URL, EFFACE_MASTER_KEY } = site.env;
  await query(
    DB_URL,
    `create table users (id int primary key, email text unique);
     create table orders (id serial primary key, user_id int not null references users);
     insert into users select n, 'person' || n || '@example.com' from generate_series(1, ${2 * people}) n;
     insert into orders (user_id) select id from users, generate_series(1, 3);`,
  );
  const rowsOf = (where = 'true') =>
    query(DB_URL, `select * from users u left join orders o on o.user_id = u.id where ${where} order by o.id`);
  const others = await rowsOf('u.id % 2 = 1');
  const worker = spawnEfface(['worker'], site);
  await worker.shows(/Ready/);
  const started = performance.now();
  const { rows } = await erase(site, '--wait');
  const seconds = (performance.now() - started) / 1000;
  await worker.stop();

  assert.equal(rows.filter(({ state }) => state === 'completed').length, people);
  assert.deepEqual(await rowsOf(), others);
  const ledger = await Ledger.open({ url: EFFACE_LEDGER_URL, masterKey: parseMasterKey(EFFACE_MASTER_KEY) });
  const keys = JSON.stringify(ledger.keys.publicKeys());
  for (const { id } of rows) {
    const verdict = await verifyCertificate(await ledger.certificates.get(id), keys);
    assert.ok(verdict.valid && verdict.payload.final && verdict.payload.request === id);
  }
  await ledger.close();
  console.log(
    `certify: ${people} people erased in ${seconds.toFixed(0)} s, each certificate valid, no one else changed`,
  );
}

const BENCHMARKS = { cli: () => tenfold('cli'), upload: () => tenfold('upload'), certify };
const names = positionals.length > 0 ? positionals : Object.keys(BENCHMARKS);
assert.ok(
  names.every((name) => name in BENCHMARKS),
  `Choose among ${Object.keys(BENCHMARKS).join(', ')}.`,
);

console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)}`);
// So that an interrupted run takes its servers with it.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
try {
  cliPath();
  for (const name of names) await BENCHMARKS[name]();
} finally {
  await mochaGlobalTeardown();
}
process.exit();
