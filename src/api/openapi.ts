import { z } from 'zod';
import type { Route } from './route.js';
import { errorSchema } from './schemas/common.js';

type JsonSchema = z.core.JSONSchema.JSONSchema;

/** Gathers the named schemas. One that is sent differs from one that is received, so each has its own name. */
class Components {
  readonly schemas: Record<string, unknown> = {};

  of(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
    const suffix = io === 'input' ? 'Input' : '';
    const text = JSON.stringify(z.toJSONSchema(z.object({ schema }), { io, unrepresentable: 'any' }));
    const { properties, $defs = {} } = JSON.parse(
      text.replace(/"#\/\$defs\/(\w+)"/g, `"#/components/schemas/$1${suffix}"`),
    );
    for (const [name, named] of Object.entries($defs)) this.schemas[name + suffix] = named;
    return properties.schema;
  }
}

export function openApiDocument(routes: Route[]): object {
  const components = new Components();
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    const path = route.path.replace(/:(\w+)/g, '{$1}');
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operation(route, components) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Efface', version: '1', description: 'Erases one person from everywhere, and proves it.' },
    paths,
    components: {
      schemas: components.schemas,
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer', description: 'From efface tokens create, or a JWT' },
        session: { type: 'apiKey', in: 'cookie', name: 'efface_session', description: 'With X-CSRF-Token' },
      },
    },
  };
}

function operation(route: Route, components: Components): object {
  const { name, summary, path, access, body, upload, produces, status = 200 } = route;
  const response = route.response ?? route.describes;
  const stepUp = 'scope' in access && access.stepUp;
  const headers = { ...route.headers, ...(stepUp && { 'Efface-Code': "A code from the person's authenticator" }) };
  const sent = body && { 'application/json': { schema: components.of(body, 'input') } };
  const content = sent ?? (upload && Object.fromEntries(upload.types.map((type) => [type, {}])));
  const received = (response || produces) && {
    [produces ?? 'application/json']: { schema: response && components.of(response, 'output') },
  };
  const errors = route.errorBody
    ? { 'application/json': {} }
    : { 'application/problem+json': { schema: components.of(errorSchema, 'output') } };
  return {
    operationId: name,
    summary,
    tags: [/^\/v1\/(\w+)/.exec(path)?.[1] ?? (route.errorBody ? 'opendsr' : 'server')],
    ...securityOf(access),
    parameters: [
      ...parameters('path', route.params, components),
      ...parameters('query', route.query, components),
      ...Object.entries(headers).map(([name, description]) => ({
        name,
        description,
        in: 'header',
        schema: { type: 'string' },
      })),
    ],
    requestBody: content && { required: !body?.safeParse({}).success, content },
    responses: {
      [status]: { description: summary, content: received },
      default: { description: 'An error', content: errors },
    },
  };
}

function securityOf(access: Route['access']): object {
  if ('open' in access) return { description: access.open, security: [] };
  if ('caller' in access) return { security: [{ session: [] }, ...(access.caller === 'any' ? [{ token: [] }] : [])] };
  return {
    description: `Needs ${access.scope}${access.stepUp ? ', and a fresh second factor' : ''}.`,
    security: [{ token: [access.scope] }, { session: [access.scope] }],
  };
}

function parameters(place: 'path' | 'query', schema: z.ZodType | undefined, components: Components): object[] {
  const { properties = {}, required = [] } = schema ? components.of(schema, 'input') : {};
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    schema,
    in: place,
    required: place === 'path' || required.includes(name),
  }));
}
