import { type Command, Option } from 'commander';
import { action, BY, type GlobalOptions } from '../options.js';
import type { ReplayCommandOptions } from '../replay.js';

export function register(program: Command): void {
  const decision = (flags: string, text: string) => new Option(flags, text).conflicts(['check', 'every']);
  program
    .command('replay')
    .description('erase again whoever a restore brought back; exits 0 only when the stores are clean')
    .option('--check', 'only report')
    .addOption(decision('--erase <matches...>', 'partial matches that are the erased person: erase them too'))
    .addOption(decision('--keep <matches...>', 'partial matches that are someone else: stop listing them'))
    .option('--subject <kinds...>', 'only these kinds of subject')
    .option('--every <duration>', 'do it on a Temporal Schedule instead, such as 1d; off removes the Schedule')
    .option(...BY)
    .action(action(async (options: ReplayCommandOptions) => (await import('../replay.js')).replayCommand(options)));

  const tombstones = program.command('tombstones').description('the record of who was erased, as keyed fingerprints');
  tombstones
    .command('export <file>')
    .description("write them to a file, to keep apart from the ledger's backups")
    .action(action(async (options, file: string) => (await import('../tombstones.js')).exportTo(options, file)));
  tombstones
    .command('import <file>')
    .description('add those that the ledger lacks, after it was restored or lost')
    .option(...BY)
    .action(
      action(async (options: GlobalOptions & { by?: string }, file: string) =>
        (await import('../tombstones.js')).importFrom(options, file),
      ),
    );
}
