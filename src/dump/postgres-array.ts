import { stringify } from 'lossless-json';
import { parseJson, scalarText } from '../stores/json-path.js';
import type { Column } from '../stores/schema.js';
import { damaged } from './faults.js';

const PART = /\s*(?:([{},])|"((?:[^"\\]|\\[\s\S])*)"|([^{},"]+))/y;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;

/** Turns `{1,"a b",NULL}` into the JSON text that a rows store gives for an array. */
export function arrayToJson(text: string, column: Column, canonical: (element: string) => string): string {
  const element = (value: string): string => {
    const bare = (column.kind === 'integer' || column.kind === 'decimal') && JSON_NUMBER.test(value);
    return bare || column.kind === 'boolean' ? value : JSON.stringify(value);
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
export function jsonToArray(json: string): string {
  const write = (node: unknown): string => {
    if (node === null) return 'NULL';
    if (Array.isArray(node)) return `{${node.map(write).join(',')}}`;
    const text = scalarText(node) ?? stringify(node) ?? '';
    return /^$|^null$|[\s{},"\\]/i.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
  };
  const parsed = parseJson(json);
  return Array.isArray(parsed) ? write(parsed) : json;
}
