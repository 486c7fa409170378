import { BlockedError } from '../../errors.js';
import { parseTemplate } from '../../map/template.js';
import { expand } from '../expand.js';
import type { Fate } from '../selection.js';
import type { Site } from './site.js';

export interface KeyTemplate {
  text: string;
  use: 'keys' | 'prefixes';
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

export function templatesOf({ config }: Site): KeyTemplate[] {
  return (['prefixes', 'keys'] as const).flatMap((use) => config[use].map((text) => ({ text, use })));
}

export function expandTemplate(site: Site, template: KeyTemplate, fates: Fate[]): AsyncIterable<string[]> {
  return expand(site.job, template.text, valueGuard(site, template), fates);
}

/** Keys have no escapes, so a value that could reach someone else's files can only be refused. */
export function valueGuard({ store }: Site, { text, use }: KeyTemplate): (value: string, following: string) => string {
  const between = parseTemplate(text).literals.slice(1, -1);
  return (value, following) => {
    // What follows the last value of an exact key separates it from nothing.
    const separates = use === 'prefixes' || between.includes(following);
    const holdsSeparator = separates && (value + following).indexOf(following) < value.length && !UUID.test(value);
    if (!holdsSeparator && !/[/\\\0]|^\.\.?$/.test(value)) return value;
    throw new BlockedError({
      code: 'unsafe_value',
      store: store.name,
      message:
        `A value for ${text} is a dot segment, or holds a slash or the text that follows it, so it could reach someone ` +
        "else's files. Use a column that cannot, or name whole paths in a files column, and retry.",
    });
  };
}
