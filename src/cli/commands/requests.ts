import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseDuration } from '../../duration.js';
import type { EraseOptions } from '../erase.js';
import { action, BY, isoDate, WAIT, wholeNumber } from '../options.js';
import type { ListOptions } from '../status.js';
import { addListOptions, erasedList } from './lists.js';

type Target = [subject: string, pairs: string[]];

export function register(program: Command): void {
  aboutSubject(program, 'plan')
    .description('show what an erasure would do; only reads')
    .action(
      action<object, Target>(async (options, ...target) => (await import('../plan.js')).plan(options, ...target)),
    );

  addListOptions(aboutSubject(program, 'erase'))
    .description('request an erasure')
    .option('--grace <duration>', "in place of the policy's, such as 0 or 2d", duration)
    .option(...WAIT)
    .option(...BY)
    .option('--received-at <date>', 'when the person asked; the deadline counts from it', isoDate)
    .addOption(new Option('--regulation <name>', "in place of the policy's").choices(['gdpr', 'ccpa', 'pipa', 'lgpd']))
    .option('--idempotency-key <key>', 'a repeat with the same key gives the same request')
    .action(
      action<EraseOptions, Target>(async (options, ...target) => {
        if (!(await erasedList(options, ...target))) await (await import('../erase.js')).erase(options, ...target);
      }),
    );

  program
    .command('status <id>')
    .description('show one request')
    .option(...WAIT)
    .addOption(new Option('--plan', 'show what it would erase, as for an approval').conflicts('wait'))
    .action(
      action<{ wait?: boolean; plan?: boolean }, [string]>(async (options, id) =>
        options.plan
          ? (await import('../request-plan.js')).requestPlan(options, id)
          : (await import('../status.js')).status(options, id),
      ),
    );

  program
    .command('list')
    .description('show requests, newest first')
    .option('--state <states...>', 'only those in these states')
    .option('--subject <kind>', 'only those for this kind of subject')
    .option('--limit <n>', 'how many', wholeNumber(1, 1000), 50)
    .option('--cursor <cursor>', 'go on from an earlier page')
    .action(action<ListOptions, []>(async (options) => (await import('../status.js')).list(options)));
}

function aboutSubject(program: Command, name: string): Command {
  return program
    .command(name)
    .argument('<subject>', 'the kind of person, as the map names it')
    .argument('[name=value...]', 'their identifiers, such as email=ann@example.com');
}

function duration(text: string): string {
  if (parseDuration(text)) return text;
  throw new InvalidArgumentError('Write a duration such as 0, 30s, 12h or 14d.');
}
