import type { z } from 'zod';
import type { FieldError } from '../access/refusal.js';

const MOST_ERRORS = 20;

/** A key that is no plain word may be a misplaced identifier, so it is not repeated. */
function shown(key: PropertyKey): string {
  return typeof key === 'number' || /^[A-Za-z_][A-Za-z_-]{0,40}$/.test(String(key)) ? String(key) : '?';
}

export function fieldErrors({ issues }: z.ZodError): FieldError[] {
  const errors = issues.flatMap((issue): FieldError[] => {
    const at = (...more: string[]): string => [...issue.path, ...more].map(shown).join('.');
    if (issue.code === 'unrecognized_keys')
      return issue.keys.map((key) => ({ field: at(key), message: 'There is no such field. Remove it.' }));
    const message = (issue.code === 'invalid_key' && issue.issues[0]?.message) || issue.message;
    if (/received undefined$/.test(message)) return [{ field: at(), message: 'This is missing. Add it.' }];
    return [{ field: at(), message: /[.?]$/.test(message) ? message : `${message}.` }];
  });
  return errors.slice(0, MOST_ERRORS);
}
