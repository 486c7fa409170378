import type { Command } from 'commander';
import type { DecisionName } from '../../workflows/messages.js';
import type { DecisionOptions } from '../decide.js';
import { action, BY, isoDate, WAIT, wholeNumber } from '../options.js';

type Target = [target: string, pairs: string[]];

const REASON = ['--reason <text>', "why; it is kept, so leave the person's data out"] as const;

const decisions = () => import('../decide.js');
const holds = () => import('../holds.js');

export function register(program: Command): void {
  const decision = (name: DecisionName, description: string): Command =>
    program
      .command(`${name} <id>`)
      .description(description)
      .option(...BY)
      .option(...WAIT)
      .option('--if-version <n>', 'refuse if the status is no longer at this version', wholeNumber(0, 2 ** 31))
      .action(action<DecisionOptions, [string]>(async (options, id) => (await decisions()).decide(options, id, name)));

  decision('cancel', 'cancel a request, and undo its soft delete').option(...REASON);
  decision('approve', "approve someone else's request").option(...REASON);
  decision('expedite', 'skip the rest of the grace, and the nightly window').option(...REASON);
  decision('retry', 'go on with a blocked request, with the map as it is now').option(...REASON);
  decision('waive', 'go on without what blocks; the certificate says so')
    .requiredOption(...REASON)
    .option('--store <name>', 'only this store; needed for one that is down or has not answered');
  decision('extend', 'move the deadline, where the regulation allows it')
    .requiredOption(...REASON)
    .option('--until <date>', 'the new deadline (default: the latest allowed)', isoDate);

  program
    .command('attest <id> <store>')
    .description('say that a processor or a manual task is done')
    .option(...BY)
    .option(...WAIT)
    .action(
      action<DecisionOptions, [string, string]>(async (options, ...args) =>
        (await decisions()).attest(options, ...args),
      ),
    );

  program
    .command('hold <subject> <name=value...>')
    .description('place a legal hold, which pauses any erasure of the subject')
    .requiredOption(...REASON)
    .option(...BY)
    .action(action<{ reason: string }, Target>(async (options, ...target) => (await holds()).hold(options, ...target)));
  program
    .command('release <hold|subject> [name=value...]')
    .description("release one hold by its id, or all of a subject's")
    .option(...BY)
    .action(action<object, Target>(async (options, ...target) => (await holds()).release(options, ...target)));
  program
    .command('holds')
    .description('show the legal holds in force')
    .action(action(async (options) => (await holds()).listHolds(options)));
}
