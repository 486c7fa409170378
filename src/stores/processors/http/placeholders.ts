import { createHash } from 'node:crypto';
import { BlockedError } from '../../../errors.js';
import { isObject } from '../../json-path.js';
import { foldEmail, isBlank } from '../../values.js';
import type { Endpoint } from '../endpoint.js';
import type { Call } from '../exchange.js';
import type { CallTemplate } from './recipe.js';

/** `{name}` or `{name|filter}` in a call. Each value is escaped for where it stands, and is never read for more. */

export type Bindings = Record<string, string>;

const PLACEHOLDER = /\{([A-Za-z_][\w.-]*)(?:\|(\w+))?\}/g;

const digest = (algorithm: string) => (value: string) => createHash(algorithm).update(foldEmail(value)).digest('hex');

export const FILTERS: Record<string, (value: string) => string> = {
  lower: foldEmail,
  md5: digest('md5'),
  sha256: digest('sha256'),
  /** For a vendor's own search language. */
  quoted: (value) => `"${value.replace(/["\\]/g, '\\$&')}"`,
};

export interface Placeholder {
  name: string;
  filter?: string;
}

export function placeholdersOf({ path, query, headers, body, form }: CallTemplate): Placeholder[] {
  const visit = (node: unknown): Placeholder[] => {
    if (typeof node === 'string')
      return [...node.matchAll(PLACEHOLDER)].map(([, name = '', filter]) => ({ name, filter }));
    return typeof node === 'object' && node !== null ? Object.values(node).flatMap(visit) : [];
  };
  return visit([path, query, headers, body, form]);
}

/** Whether it stands for a value of the subject's: one of `send`, or one named in place. */
export function isSubjectValue(name: string): boolean {
  return name === 'value' || (name.includes('.') && !name.startsWith('with.'));
}

export function fillCall(store: string, endpoint: Endpoint, template: CallTemplate, bindings: Bindings): Call {
  const unsafe = (where: string): BlockedError => {
    const message = `A value for ${store} cannot stand safely in ${where}. Erase it there yourself, then attest.`;
    return new BlockedError({ code: 'bad_identifier', store, message });
  };
  const fill = (text: unknown, encode = (value: string): string => value): string =>
    String(text).replace(PLACEHOLDER, (_, name: string, filter = '') => {
      const value = bindings[name] ?? '';
      if (isBlank(value) || /\p{Cs}/u.test(value)) throw unsafe('a call');
      return encode(FILTERS[filter]?.(value) ?? value);
    });
  const inHeader = (value: string): string => {
    if (!/^[\x20-\x7e]+$/.test(value) || value !== value.trim()) throw unsafe('a header');
    return value;
  };
  const inJson = (node: unknown): unknown => {
    if (Array.isArray(node)) return node.map(inJson);
    if (isObject(node)) return Object.fromEntries(Object.entries(node).map(([key, child]) => [key, inJson(child)]));
    return typeof node === 'string' ? fill(node) : node;
  };
  const pairs = (fields: Record<string, unknown> = {}, encode?: (value: string) => string): [string, string][] =>
    Object.entries(fields).map(([name, text]) => [name, fill(text, encode)]);

  const path = fill(template.path, encodeURIComponent);
  // No escape keeps these from climbing the path, to where a DELETE would take far more.
  if (path.split('/').some((segment) => /^\.\.?$/.test(segment))) throw unsafe('a path');
  const url = endpoint.at(path);
  for (const [name, value] of pairs(template.query)) url.searchParams.append(name, value);
  const call = {
    method: template.method,
    url,
    headers: Object.fromEntries(new Headers(pairs(template.headers, inHeader))),
  };
  const carrying = (type: string, body: string): Call => ({
    ...call,
    body,
    headers: { 'content-type': type, ...call.headers },
  });
  if (template.form)
    return carrying('application/x-www-form-urlencoded', String(new URLSearchParams(pairs(template.form))));
  return template.body === undefined ? call : carrying('application/json', JSON.stringify(inJson(template.body)));
}
