import type { Command } from 'commander';
import type { DevOptions } from '../dev.js';
import { action, port } from '../options.js';
import type { WorkerOptions } from '../worker.js';
import { withHttpPort } from './serve.js';

export function register(program: Command): void {
  withPorts(program.command('dev'))
    .description('run everything on this machine, until Ctrl-C')
    .action(action<DevOptions, []>(async (options) => (await import('../dev.js')).dev(options)));

  program
    .command('worker')
    .description('run a worker; any number may share a Temporal cluster')
    .option('--port <n>', 'serve /health, /ready and /metrics on this port', port)
    .option('--host <address>', 'the address for --port', '127.0.0.1')
    .action(action<WorkerOptions, []>(async (options) => (await import('../worker.js')).worker(options)));

  withPorts(program.command('demo'))
    .description('erase a customer of an example shop, in a temporary folder')
    .option('--stay', 'stay up afterwards, as it does on a terminal')
    .option('--no-stay', 'end afterwards')
    .action(action<DevOptions & { stay?: boolean }, []>(async (options) => (await import('../demo.js')).demo(options)));
}

function withPorts(command: Command): Command {
  return withHttpPort(command)
    .option('--temporal-port <n>', "Temporal's port (default: 7233, or any if that is taken)", port)
    .option('--ui-port <n>', "the Temporal Web UI's port (default: 8233, or any if that is taken)", port);
}
