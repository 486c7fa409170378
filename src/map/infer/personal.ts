import type { Column, Table } from '../../stores/schema.js';
import { OTHER_PEOPLE, STAFF, SUBJECTS } from './vocabulary.js';
import { nounOf, wordsOf } from './words.js';

const PERSONAL = new RegExp(
  `\\b(${[
    'e ?mail( ?address)?$|(tele)?phone|mobile( number)?$|fax|msisdn',
    '(first|last|full|given|family|middle|maiden|nick|user|sur) ?name',
    'birth|birthday|birthdate|dob|gender|sex|nationality|ethnicity|religion',
    'ssn|passport|national id|social security|tax (id|number)|iban|ccn|card number|salary',
    'street|address( line)?( \\d)?$|post ?code|postal ?code|zip( ?code)?$',
    'ip|user agent|password|passwd',
  ].join('|')})\\b`,
);
const FILE = /\b(avatar|photo|picture|image|attachment|file|upload|resume)( (url|path|key|name))?$|^filename$/;

const phrase = (column: Column): string => wordsOf(column.name).join(' ');
const holdsText = ({ kind }: Column): boolean => kind === 'text' || kind === 'other';

export function isPersonNoun(noun: string): boolean {
  return SUBJECTS.has(noun) || STAFF.has(noun) || OTHER_PEOPLE.has(noun);
}

export function looksPersonal(table: Table, column: Column): boolean {
  const name = phrase(column);
  if (column.kind === 'boolean' || /^(is|has) | (at|count|id(?<!(tax|national) id))$/.test(name)) return false;
  if (name === 'name' || name === 'display name') return isPersonNoun(nounOf(table)) && nounOf(table) !== 'client';
  return PERSONAL.test(name) || /^(inet|cidr)$/.test(column.type);
}

export function personalColumns(table: Table): string[] {
  return [...table.columns.values()].filter((column) => looksPersonal(table, column)).map(({ name }) => name);
}

export function fileColumns(table: Table): string[] {
  return [...table.columns.values()].filter((c) => holdsText(c) && FILE.test(phrase(c))).map(({ name }) => name);
}

/** The words of an email column's name other than "email", or undefined when it is not named like one. */
export function emailQualifier(column: Column): string[] | undefined {
  const parts = /^(.*?) ?\b(?:e ?mail|mail)(?: ?(?:address|addr))?(?: (to|from|cc|\d))?$/.exec(phrase(column));
  if (!parts || !holdsText(column) || /^(is|has)\b/.test(parts[1] ?? '')) return undefined;
  return `${parts[1]} ${parts[2] ?? ''}`.split(' ').filter(Boolean);
}
