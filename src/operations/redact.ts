import type { Subject } from '../engine/job.js';
import { escapePattern } from '../escape-pattern.js';

/** A shorter value, such as the id 17, turns up in any sentence by chance. */
const LEAST_LENGTH = 6;

/** Reasons outlive the person's data, and people write "Ann <ann@x.org> called" in them. */
export function withoutIdentifiers(text: string, subject?: Pick<Subject, 'identifiers'>): string {
  const values = Object.values(subject?.identifiers ?? {}).flatMap((all) => all.map((value) => value.trim()));
  return values
    .filter((value) => value.length >= LEAST_LENGTH)
    .reduce((rest, value) => rest.replace(new RegExp(escapePattern(value), 'gi'), '[the subject]'), text);
}

/** The name that the records give to a requester who is the subject. */
export const THE_SUBJECT = 'the subject';

export function namesSubject(name: string, identifiers: string[]): boolean {
  const folded = name.trim().toLowerCase();
  return identifiers
    .map((value) => value.trim().toLowerCase())
    .some((value) => (value !== '' && value === folded) || (value.length >= LEAST_LENGTH && folded.includes(value)));
}

/** A person who asks for their own erasure must not be left in the records as its requester. */
export function requesterOf(name: string, identifiers: string[]): string {
  return namesSubject(name, identifiers) ? THE_SUBJECT : name;
}
