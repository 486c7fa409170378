import type { z } from 'zod';
import { Refusal } from '../access/refusal.js';
import { fieldErrors } from './field-errors.js';

export function checked<Value>(schema: z.ZodType<Value>, given: unknown): Value {
  const parsed = schema.safeParse(given);
  if (parsed.success) return parsed.data;
  const errors = fieldErrors(parsed.error);
  const detail = errors.map(({ field, message }) => (field ? `${field}: ${message}` : message)).join(' ');
  throw new Refusal(400, 'invalid', detail, { errors });
}

export function jsonOf(bytes: Buffer, contentType = ''): unknown {
  if (bytes.length === 0) return {};
  if (!/^application\/([\w.-]+\+)?json\s*(;|$)/i.test(contentType))
    throw new Refusal(415, 'unsupported_type', 'Send JSON, with Content-Type: application/json.');
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    // The parser's message quotes the body.
    throw new Refusal(400, 'invalid', 'The body is not JSON in UTF-8.');
  }
}

/** A form sends a filter that is not set as an empty value. */
export function withoutBlanks(query: unknown): unknown {
  return Object.fromEntries(Object.entries(query ?? {}).filter(([, value]) => value !== ''));
}
