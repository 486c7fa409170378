import { type Command, InvalidArgumentError } from 'commander';

export interface GlobalOptions {
  map: string;
  json?: boolean;
}

/** An action for commander: it is given the command's own options merged with the global ones, then its arguments. */
export function action<Options, Args extends unknown[]>(
  run: (options: Options & GlobalOptions, ...args: Args) => Promise<unknown>,
): (this: Command) => Promise<void> {
  return async function () {
    await run(this.optsWithGlobals() as Options & GlobalOptions, ...(this.processedArgs as Args));
  };
}

/** A parser for an option that takes a whole number. */
export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}

export const port = wholeNumber(0, 65_535);

/** A parser for dates. Only ISO 8601, since 03/04 is a different day in different countries. */
export function isoDate(text: string): string {
  const day = /^\d{4}-\d\d-\d\d(?=$|T)/.exec(text)?.[0];
  // Date.parse reads 30 February as a day in March.
  if (day && !Number.isNaN(Date.parse(text)) && new Date(day).toISOString().startsWith(day)) return text;
  throw new InvalidArgumentError('Write a date such as 2026-01-31 or 2026-01-31T09:00:00Z.');
}

export const BY = ['--by <name>', 'who acts, for the audit log (default: EFFACE_ACTOR, or your login)'] as const;
export const WAIT = ['--wait', 'return when the request is completed, cancelled or blocked'] as const;
