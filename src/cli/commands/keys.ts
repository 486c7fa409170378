import type { Command } from 'commander';
import { register as registerRotation } from './key-rotation.js';

export function register(program: Command): void {
  const keys = program.command('keys').description("the deployment's keys");
  registerRotation(keys);
}
