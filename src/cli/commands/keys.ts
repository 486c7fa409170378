import type { Command } from 'commander';
import { action } from '../options.js';
import { printResult } from '../output.js';
import { register as registerRotation } from './key-rotation.js';

export function register(program: Command): void {
  const keys = program.command('keys').description("the deployment's keys");
  keys
    .command('public')
    .description('print the public keys that verify certificates')
    .option('--sealing', 'print the key that services seal identifiers with instead')
    .action(action<{ sealing?: boolean }, []>(async (options) => (await import('../evidence.js')).publicKeys(options)));
  keys
    .command('generate')
    .description('print a new master key, for EFFACE_MASTER_KEY')
    .action(
      action(async (options) => {
        const { generateMasterKey } = await import('../../ledger/master-key.js');
        printResult(options, { masterKey: generateMasterKey() }, ({ masterKey }) => masterKey);
      }),
    );
  registerRotation(keys);
}
