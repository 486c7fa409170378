import type { Subject } from '../engine/job.js';
import { escapePattern } from '../escape-pattern.js';

/** A shorter value, such as the id 17, turns up in any sentence by chance. */
const LEAST_LENGTH = 6;

/** Reasons outlive the person's data, and people write "Ann <ann@x.org> called" in them. */
export function withoutIdentifiers(text: string, subject?: Subject): string {
  const values = Object.values(subject?.identifiers ?? {}).flatMap((all) => all.map((value) => value.trim()));
  return values
    .filter((value) => value.length >= LEAST_LENGTH)
    .reduce((rest, value) => rest.replace(new RegExp(escapePattern(value), 'gi'), '[the subject]'), text);
}
