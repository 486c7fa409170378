import { CommanderError } from 'commander';
import { problemsOf, UsageError } from '../errors.js';
import { describeProblem, note, printJson } from './output.js';

/** A command sets `process.exitCode` to one of these, or throws. */
export const EXIT = { done: 0, failure: 1, usage: 2, blocked: 3 } as const;

/** Tells the user what went wrong, and gives the exit code. */
export function reportFailure(error: unknown, json: boolean): number {
  if (error instanceof CommanderError) {
    // Commander has already written to the terminal.
    if (error.exitCode === 0) return EXIT.done;
    if (json) printJson({ problems: [{ code: 'bad_request', message: error.message.replace(/^error: /, '') }] });
    return EXIT.usage;
  }
  const problems = problemsOf(error);
  if (json) printJson({ problems });
  if (error instanceof UsageError) note(`error: ${error.message}`);
  else for (const problem of problems) note(describeProblem(problem));
  if (process.env.EFFACE_DEBUG) console.error(error);
  else if (problems[0]?.code === 'unexpected_error') note('Set EFFACE_DEBUG=1 to see it all the same.');
  return error instanceof UsageError ? EXIT.usage : EXIT.failure;
}

/** A driver's idle connection must not keep a finished command alive, and a pipe must get all of its output. */
export async function exitOnceFlushed(): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  process.exit();
}

/** For commands that stay up. Resolves at Ctrl-C or SIGTERM; a second signal ends the process at once. */
export function untilStopped(): Promise<void> {
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  const keepAlive = setInterval(() => {}, 2 ** 30);
  return new Promise((resolve) => {
    let first: number | undefined;
    const stop = (): void => {
      // npm passes on the terminal's Ctrl-C, so one keypress can arrive twice.
      if (first !== undefined && Date.now() - first > 500) process.exit(EXIT.failure);
      first ??= Date.now();
      clearInterval(keepAlive);
      resolve();
    };
    for (const signal of signals) process.on(signal, stop);
  });
}
