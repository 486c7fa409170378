import { type Command, InvalidArgumentError, Option } from 'commander';
import type { SplitFlags, ValidateFlags } from '../dump.js';
import { action, type GlobalOptions } from '../options.js';
import type { RestoreFlags } from '../restore.js';

const UNITS = ['', 'k', 'm', 'g', 't'];

function size(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([kmgt]?)i?b?$/i.exec(text.trim()) ?? [];
  const bytes = Math.floor(Number(amount) * 1024 ** UNITS.indexOf(unit.toLowerCase()));
  if (bytes >= 1024) return bytes;
  throw new InvalidArgumentError('Give a size of at least 1KB, such as 500KB, 50MB or 2GB.');
}

function names(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((name) => name.trim())].filter(Boolean);
}

const dialect = (): Option =>
  new Option('--dialect <name>', 'for a dump that does not show which it is').choices(['postgres', 'mysql']);

export function register(program: Command): void {
  program
    .command('restore <files...>')
    .description('load dumps into an empty database, apply newer migrations, replay, and say when it is safe to open')
    .option('--store <name>', 'the database of the map to load into, if it has several')
    .option('--migrations <folder>', 'SQL migrations; those newer than the dump are applied in order')
    .addOption(
      new Option('--after <migration>', 'the last migration that the dump has had, by name or number').conflicts(
        'takenAt',
      ),
    )
    .option('--taken-at <time>', 'when the dump was made, in UTC, for migrations that are named by their time')
    .action(
      action(async (options: RestoreFlags & GlobalOptions, files: string[]) =>
        (await import('../restore.js')).restore(options, files),
      ),
    );

  const dump = program.command('dump').description('split, join and validate SQL dumps');
  dump
    .command('split <file>')
    .description('split a dump into a folder: definitions by kind of object, and rows by table')
    .requiredOption('-o, --out <folder>', 'a new or empty folder')
    .option('--max-size <size>', 'the most that one part may hold, such as 50MB', size)
    .option('--skip <tables>', 'tables whose rows are left out, with commas between; * stands for any text', names)
    .addOption(dialect())
    .action(
      action(async (options: SplitFlags & GlobalOptions, file: string) =>
        (await import('../dump.js')).split(options, file),
      ),
    );
  dump
    .command('join <folder>')
    .description('join the parts into the dump that they came from')
    .requiredOption('-o, --out <file>', 'a new file; gzipped if its name ends in .gz')
    .action(
      action(async (options: { out: string } & GlobalOptions, folder: string) =>
        (await import('../dump.js')).join(options, folder),
      ),
    );
  dump
    .command('validate <file> [folder]')
    .description('prove that the parts join to the dump, byte for byte; given a dump alone, split it for the trial')
    .addOption(dialect())
    .action(
      action(async (options: ValidateFlags & GlobalOptions, file: string, folder?: string) =>
        (await import('../dump.js')).validate(options, file, folder),
      ),
    );
}
