import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { registerCommands } from './commands/index.js';

export function buildProgram(): Command {
  const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  const program = new Command('efface')
    .description(description)
    .version(version)
    .option('--map <file>', 'the map of your stores', './efface.yml')
    .option('--json', 'print JSON on standard output')
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('after', '\nExit codes: 0 done, 1 findings or failure, 2 bad usage or map, 3 the request is blocked.')
    .exitOverride();
  registerCommands(program);
  return program;
}
