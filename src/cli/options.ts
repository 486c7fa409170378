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
