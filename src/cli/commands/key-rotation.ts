import type { Command } from 'commander';
import { action, BY } from '../options.js';
import type { RotateOptions } from '../rotate-keys.js';

export function register(keys: Command): void {
  keys
    .command('rotate')
    .description('wrap every key anew, under the current master key, while work goes on')
    .option('--every <duration>', 'do it on a Temporal Schedule instead, such as 30d; off removes the Schedule')
    .option(...BY)
    .action(action(async (options: RotateOptions) => (await import('../rotate-keys.js')).rotate(options)));
}
