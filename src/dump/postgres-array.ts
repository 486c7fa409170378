import { stringify } from 'lossless-json';
import { parseJson, scalarText } from '../stores/json-path.js';
import type { Column } from '../stores/schema.js';
import { damaged } from './faults.js';

const PART = /\s*(?:([{},])|"((?:[^"\\]|\\[\s\S])*)"|([^{},"]+))/y;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;

/** Turns `{1,"a b",NULL}` into the JSON text that a rows store gives for an array. */
export function arrayToJson(text: string, column: Column, canonical: (element: string) => string): string {
  const element = (value: string): string => {
    const bare = ['integer', 'decimal', 'float'].includes(column.kind) && JSON_NUMBER.test(value);
    return bare || column.kind === 'boolean' || column.kind === 'json' ? value : JSON.stringify(value);
  };
  let json = '';
  // An array that does not start at 1 has its bounds before it.
  for (let at = Math.max(text.indexOf('{'), 0); at < text.length; ) {
    PART.lastIndex = at;
    const [all, mark, quoted, plain] = PART.exec(text) ?? [];
    if (!all) throw damaged(`a value of ${column.name} is not an array`);
    at += all.length;
    if (mark) json += mark === '{' ? '[' : mark === '}' ? ']' : mark;
    else if (plain?.toUpperCase() === 'NULL') json += 'null';
    else json += element(canonical(plain?.trim() ?? quoted?.replace(/\\([\s\S])/g, '$1') ?? ''));
  }
  return json;
}

/** Text that is not a JSON array is taken to be in PostgreSQL's form already. */
export function jsonToArray(json: string, column: Column): string {
  const write = (node: unknown, top = false): string => {
    if (node === null) return 'NULL';
    if (Array.isArray(node) && (top || column.kind !== 'json'))
      return `{${node.map((child) => write(child)).join(',')}}`;
    const text = (column.kind === 'json' ? undefined : scalarText(node)) ?? stringify(node) ?? '';
    return /^$|^null$|[\s{},"\\]/i.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
  };
  const parsed = parseJson(json);
  return Array.isArray(parsed) ? write(parsed, true) : json;
}
