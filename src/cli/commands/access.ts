import type { Command } from 'commander';
import type { AccessOptions, GrantOptions, TokenOptions } from '../access.js';
import { action, BY } from '../options.js';
import { SETTINGS } from './serve.js';

const work = () => import('../access.js');

/** For an option that may be repeated, or list several with commas. */
const several = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(/[\s,]+/).filter(Boolean),
];

function withGrants(command: Command): Command {
  return command
    .option('--role <role>', 'admin, privacy_officer, operator, requester or auditor', several)
    .option('--scope <scope>', 'such as erasures:create', several)
    .option('--deny <scope>', 'take a scope away', several)
    .option('--subject <kind>', 'only for this kind of subject', several)
    .option('--network <range>', 'only from there, such as 10.0.0.0/8', several)
    .option('--hours <from-to>', 'only at these times, such as 09:00-18:00')
    .option('--timezone <zone>', 'of --hours (default: UTC)')
    .option(...BY);
}

export function register(program: Command): void {
  const tokens = program.command('tokens').description('make, list and revoke tokens for the API');
  withGrants(tokens.command('create <name>'))
    .description('make a token, and print it this once')
    .option('--expires <duration>', 'at most a year (default: 90d)')
    .option('--owner <email>', 'it acts as this person, with at most their rights')
    .option('--unattended', 'for a service: it needs no second factor')
    .action(action<TokenOptions, [string]>(async (options, name) => (await work()).createToken(options, name)));
  tokens
    .command('list')
    .description('list tokens')
    .action(action(async (options) => (await work()).listTokens(options)));
  tokens
    .command('revoke <id>')
    .description('revoke a token at once')
    .option(...BY)
    .action(action<AccessOptions, [string]>(async (options, id) => (await work()).revokeToken(options, id)));

  const people = program.command('people').description('manage who can sign in to the console');
  withGrants(people.command('invite <email>'))
    .description('add someone, and print their one-time link')
    .option(...SETTINGS)
    .action(action<GrantOptions, [string]>(async (options, email) => (await work()).invite(options, email)));
  withGrants(people.command('grant <email>'))
    .description("replace someone's rights")
    .action(action<GrantOptions, [string]>(async (options, email) => (await work()).grant(options, email)));
  people
    .command('reset <email>')
    .description("end someone's password, second factor, sessions and tokens, and print a new link")
    .option(...BY)
    .option(...SETTINGS)
    .action(action<AccessOptions, [string]>(async (options, email) => (await work()).reset(options, email)));
  for (const [name, description] of [
    ['disable', 'shut someone out at once'],
    ['enable', 'let them in again'],
  ] as const) {
    people
      .command(`${name} <email>`)
      .description(description)
      .option(...BY)
      .action(
        action<AccessOptions, [string]>(async (options, email) =>
          (await work()).setDisabled(options, email, name === 'disable'),
        ),
      );
  }
  people
    .command('list')
    .description('list people')
    .action(action(async (options) => (await work()).listPeople(options)));

  program
    .command('access-review')
    .description("list each person's and token's rights and last use")
    .option(...SETTINGS)
    .action(action<AccessOptions, []>(async (options) => (await work()).review(options)));
}
