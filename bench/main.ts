import { cpus, loadavg, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { mochaGlobalTeardown } from '../test/servers/kit.js';
import { anonymized, deleted, naive, tenfold, whole } from './large-user.js';
import { beside, writes } from './neighbours.js';
import { openRig } from './rig.js';
import { help, many, single, sweep } from './small-requests.js';

const BENCHMARKS = { help, single, many, sweep, deleted, naive, beside, writes, anonymized, tenfold, whole };

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '3' } },
});
const names = positionals.length > 0 ? positionals : Object.keys(BENCHMARKS);
if (names.some((name) => !(name in BENCHMARKS)) || !(Number(values.runs) >= 1)) {
  console.error(`Usage: npm run bench -- [--runs N] [${Object.keys(BENCHMARKS).join(' ')}]`);
  process.exit(2);
}

console.log(
  `${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}, load ${loadavg()[0].toFixed(1)}; medians of ${values.runs} runs`,
);
// So that an interrupted run takes its workers with it.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
try {
  const rig = await openRig();
  for (const name of names) await BENCHMARKS[name](rig, Number(values.runs));
  await rig.shop.pool.end();
} finally {
  await mochaGlobalTeardown();
}
process.exit();
