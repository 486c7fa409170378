import type { Command } from 'commander';
import { action, port } from '../options.js';
import type { PortOptions } from '../serve.js';

export const DEFAULT_PORT = 8740;

export const SETTINGS = ['--settings <file>', "the server's settings, in YAML (default: EFFACE_SETTINGS)"] as const;

export function withHttpPort(command: Command): Command {
  return command
    .option('--port <n>', `the port of the API and the console (default: ${DEFAULT_PORT})`, port)
    .option('--host <address>', 'where to listen (default: 127.0.0.1)')
    .option(...SETTINGS);
}

export function register(program: Command): void {
  withHttpPort(program.command('serve'))
    .description('serve the API and the console')
    .option('--tls-cert <file>', 'serve HTTPS with this certificate, in PEM')
    .option('--tls-key <file>', 'its key')
    .option('--tls-client-ca <file>', 'take only clients with a certificate from this authority')
    .action(action<PortOptions, []>(async (options) => (await import('../serve.js')).serve(options)));
}
