import type { Command } from 'commander';
import { action, BY, type GlobalOptions, wholeNumber } from '../options.js';
import type { ConsentOptions } from '../rights/consent.js';
import type { RunOptions } from '../rights/retention.js';

type With<Options> = Options & GlobalOptions & { by?: string };

const PERSON = '<subject> <identifiers...>';
const retentionWork = () => import('../rights/retention.js');
const consentWork = () => import('../rights/consent.js');

export function register(program: Command): void {
  program
    .command(`export ${PERSON}`)
    .description("write a copy of a person's data: a ZIP of JSON, CSV and their files")
    .requiredOption('--out <file>', 'the ZIP to write')
    .option(...BY)
    .action(
      action(async (options: With<{ out: string }>, subject: string, pairs: string[]) =>
        (await import('../rights/export.js')).exportSubject(options, subject, pairs),
      ),
    );

  program
    .command(`rectify ${PERSON}`)
    .description('correct an identifier or a marked column, everywhere that the map ties it to the person')
    .requiredOption('--set <changes...>', 'the new values, as field=value')
    .option('--move-files', 'move the files that are named after an old value')
    .option(...BY)
    .action(
      action(async (options: With<{ set: string[]; moveFiles?: boolean }>, subject: string, pairs: string[]) =>
        (await import('../rights/rectify.js')).rectify(options, subject, pairs),
      ),
    );

  registerConsent(program.command('consent').description("a person's consents, by purpose and version"));
  registerRetention(program.command('retention').description("the map's retention rules, and their runs"));

  program
    .command('map')
    .description('what the map says')
    .command('report')
    .description('the inventory: what is held, where, for how long, and how it is erased')
    .option('--out <file>', 'write it as CSV')
    .action(
      action(async (options: With<{ out?: string }>) => (await import('../rights/inventory.js')).report(options)),
    );
}

function registerConsent(consent: Command): void {
  const verbs = {
    record: 'record that they agree to a purpose',
    check: 'say whether they agree; exits 1 if not',
    withdraw: 'record that they no longer agree, and erase what the purpose says',
  } as const;
  for (const verb of ['record', 'check', 'withdraw'] as const) {
    const command = consent
      .command(`${verb} ${PERSON}`)
      .description(verbs[verb])
      .requiredOption('--purpose <name>', 'as the map names it');
    if (verb !== 'withdraw') command.option('--wording <version>', "the purpose's version, if not the map's");
    if (verb !== 'check') command.option(...BY);
    command.action(
      action(async (options: ConsentOptions, subject: string, pairs: string[]) =>
        (await consentWork()).act(verb, options, subject, pairs),
      ),
    );
  }
  consent
    .command(`history ${PERSON}`)
    .description('all that they gave and withdrew, oldest first')
    .option('--purpose <name>', 'only this one')
    .action(
      action(async (options: With<{ purpose?: string }>, subject: string, pairs: string[]) =>
        (await consentWork()).history(options, subject, pairs),
      ),
    );
}

function registerRetention(retention: Command): void {
  retention
    .command('list')
    .description('the rules, and the latest runs')
    .action(action(async (options) => (await retentionWork()).list(options)));
  retention
    .command('run <rule>')
    .description('run a rule now, and wait; exits 3 if it stops to ask or is blocked')
    .option('--dry-run', 'only count')
    .option('--allow <rows>', 'confirm a run that takes a large share: up to this many rows', wholeNumber(1, 2 ** 40))
    .option(...BY)
    .action(action(async (options: RunOptions, rule: string) => (await retentionWork()).run(options, rule)));
  retention
    .command('report <run>')
    .description("print a run's signed report")
    .action(action(async (options, id: string) => (await retentionWork()).report(options, id)));
  retention
    .command('verify <file>')
    .description("check a report's signature; needs nothing running")
    .requiredOption('--key <file>', 'from efface keys public')
    .action(
      action(async (options: With<{ key: string }>, file: string) =>
        (await import('../rights/verify-report.js')).verifyReport(options, file),
      ),
    );
  retention
    .command('archive <run>')
    .description('decrypt what a run archived, as lines of JSON')
    .requiredOption('--out <file>', 'the file to write')
    .option(...BY)
    .action(action(async (options: With<{ out: string }>, id: string) => (await retentionWork()).archive(options, id)));
  retention
    .command('sync')
    .description('bring the Schedules in step with the map now')
    .action(action(async (options) => (await retentionWork()).sync(options)));
}
