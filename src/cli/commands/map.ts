import { type Command, Option } from 'commander';
import type { CheckOptions } from '../check.js';
import type { InitFlags } from '../init.js';
import { action, type GlobalOptions } from '../options.js';

export function register(program: Command): void {
  program
    .command('init')
    .description('draft the map from a live database, or add to it what is new')
    .option('--url <url>', 'postgres://, mysql:// or sqlite:path; the map gets a ${VARIABLE} in its place')
    .option('--subject <table>', 'the table of people, if not the likeliest one')
    .option('--store <name>', "the database's name in the map")
    .option('--from-fides <files...>', 'start from Fides dataset files')
    .addOption(
      new Option('--type <type>', 'the kind of database, for --from-fides without --url')
        .choices(['postgres', 'mysql', 'sqlite'])
        .conflicts('url'),
    )
    .action(action(async (options: InitFlags & GlobalOptions) => (await import('../init.js')).init(options)));

  program
    .command('check')
    .description('hold the map against the live stores; exits 1 on any problem')
    .option('--graph', 'draw the map as Mermaid; findings go to standard error')
    .action(action(async (options: CheckOptions & GlobalOptions) => (await import('../check.js')).check(options)));
}
