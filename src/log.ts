import { pino } from 'pino';
import { errorLabel } from './errors.js';

/** JSON lines on standard error. Give it codes, ids and object names, and never an error's own text. */
export const log = pino({ level: process.env.EFFACE_LOG_LEVEL || 'warn', base: undefined }, process.stderr);

/** An error's class, code and place in the source, without its message. */
export function traceOf(error: unknown): { error: string; at: string[] } {
  const stack = error instanceof Error ? (error.stack ?? '').replace(error.message, '') : '';
  return {
    error: errorLabel(error),
    at: stack
      .split('\n')
      .filter((line) => /^\s+at .*:\d+:\d+\)?$/.test(line))
      .map((line) => line.trim()),
  };
}
