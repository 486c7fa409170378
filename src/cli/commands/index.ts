import type { Command } from 'commander';
import { register as access } from './access.js';
import { register as backups } from './backups.js';
import { register as consume } from './consume.js';
import { register as decisions } from './decisions.js';
import { register as evidence } from './evidence.js';
import { register as keys } from './keys.js';
import { register as map } from './map.js';
import { register as replay } from './replay.js';
import { register as reports } from './reports.js';
import { register as requests } from './requests.js';
import { register as rights } from './rights.js';
import { register as running } from './running.js';
import { register as serve } from './serve.js';
import { register as task } from './task.js';

// `--help` loads every file in this folder, so they import only commander and ../options.js.
// An action loads its work when it runs, prints through ../output.js, and throws or sets process.exitCode:
//
//   program.command('thing <id>').description('...').action(
//     action(async (options: GlobalOptions, id: string) => (await import('../thing.js')).thing(options, id)),
//   );
//
// The process ends when the action returns. One that stays up awaits `untilStopped()` from ../exit.js.

export function registerCommands(program: Command): void {
  for (const register of [
    map,
    requests,
    task,
    consume,
    decisions,
    evidence,
    reports,
    keys,
    replay,
    backups,
    rights,
    running,
    serve,
    access,
  ])
    register(program);
}
