import type { Command } from 'commander';
import { action, BY } from '../options.js';

export function register(program: Command): void {
  program
    .command('task <id> <store>')
    .description('show whom a manual task is about; audited')
    .option(...BY)
    .action(
      action<{ by?: string }, [string, string]>(async (options, ...args) =>
        (await import('../task.js')).task(options, ...args),
      ),
    );
}
