import type { z } from 'zod';
import { isObject } from '../stores/json-path.js';
import { storeKinds } from '../stores/registry.js';
import { suggestion } from '../suggestion.js';
import { mapJsonSchema } from './schema.js';

/** Something wrong at one place in the map. It never quotes a value, which may be a secret. */
export interface Fault {
  path: (string | number)[];
  message: string;
}

const sentence = (text: string): string => (/[.?]$/.test(text) ? text : `${text}.`);

/** Zod's issues, in a person's words. */
export function faultsOf(issues: z.core.$ZodIssue[]): Fault[] {
  return issues.flatMap((issue): Fault[] => {
    const path = issue.path as Fault['path'];
    if (issue.code === 'unrecognized_keys') {
      const known = keysAllowedAt(path, isObject(issue.input) ? issue.input.type : undefined);
      return issue.keys.map((key) => ({ path: [...path, key], message: `Unknown key.${suggestion(key, known)}` }));
    }
    if (issue.code === 'invalid_union' && path.length === 3 && path[0] === 'stores' && path[2] === 'type') {
      const types = storeKinds.map(({ schema }) => schema.shape.type.value);
      const given = isObject(issue.input) ? String(issue.input.type) : '';
      return [
        { path, message: `Unknown type of store.${suggestion(given, types)} The types are ${types.join(', ')}.` },
      ];
    }
    if (issue.code === 'invalid_type' && issue.input === undefined)
      return [{ path, message: 'This key is missing. Add it.' }];
    if (issue.code === 'invalid_type' && issue.input === null && path.length > 0)
      return [{ path, message: 'This key has no value. Give it one, or remove it.' }];
    if (issue.code === 'invalid_type' && issue.expected === 'number' && typeof issue.input === 'string')
      return [{ path, message: 'Write a plain number, with no quotes, unit or variable.' }];
    if (issue.code === 'invalid_key') return [{ path, message: sentence(issue.issues[0]?.message ?? issue.message) }];
    return [{ path, message: sentence(issue.message) }];
  });
}

interface JsonSchema {
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  items?: JsonSchema;
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  const?: unknown;
}

function keysAllowedAt(path: Fault['path'], type: unknown): string[] {
  const choices = (schema?: JsonSchema | boolean): JsonSchema[] => {
    if (typeof schema !== 'object') return [];
    return (schema.anyOf ?? schema.oneOf)?.flatMap(choices) ?? [schema];
  };
  let schemas = choices(mapJsonSchema() as JsonSchema);
  for (const step of path) {
    schemas = schemas.flatMap((at) =>
      choices(typeof step === 'number' ? at.items : (at.properties?.[step] ?? at.additionalProperties)),
    );
  }
  return schemas
    .filter(({ properties }) => properties?.type?.const === undefined || properties.type.const === type)
    .flatMap(({ properties }) => Object.keys(properties ?? {}));
}
