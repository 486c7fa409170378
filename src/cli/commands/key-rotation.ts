import type { Command } from 'commander';

export function register(_keys: Command): void {}
