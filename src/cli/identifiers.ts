import { UsageError } from '../errors.js';

/** Reads `name=value` arguments. Errors give an argument's place and not its text, which may be a person's. */
export function parseIdentifiers(pairs: readonly string[]): Record<string, string> {
  const identifiers = new Map<string, string>();
  for (const [at, pair] of pairs.entries()) {
    const [, name, value = ''] = /^([A-Za-z_][\w-]*)=(.*)$/s.exec(pair) ?? [];
    if (!name) {
      throw new UsageError(`Identifier ${at + 1} is not written as name=value, with no spaces, such as id=17.`);
    }
    if (identifiers.has(name)) {
      throw new UsageError(`${name} is given twice. A request is for one subject; for many, use --file.`);
    }
    identifiers.set(name, value);
  }
  return Object.fromEntries(identifiers);
}
