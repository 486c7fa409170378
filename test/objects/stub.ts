import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

export interface Call {
  method: string;
  /** Decoded. */
  path: string;
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
  body: string;
}

export interface Answer {
  status?: number;
  /** Text goes as XML, and anything else as JSON. */
  body?: unknown;
  headers?: Record<string, string>;
}

const servers: Server[] = [];

/** A loopback server, for replies that no local server gives. */
export async function stub(answer: (call: Call) => Answer) {
  const calls: Call[] = [];
  const server = createServer(async (request, response) => {
    const url = new URL(request.url!, 'http://127.0.0.1');
    const call = {
      method: request.method!,
      path: decodeURIComponent(url.pathname),
      query: url.searchParams,
      headers: request.headers,
      body: await text(request),
    };
    calls.push(call);
    const { status = 200, body = '', headers } = answer(call);
    const isText = typeof body === 'string';
    response.writeHead(status, { 'content-type': isText ? 'application/xml' : 'application/json', ...headers });
    response.end(isText ? body : JSON.stringify(body));
  });
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, calls };
}

export function closeStubs(): void {
  for (const server of servers.splice(0)) server.close().closeAllConnections();
}

export const xml = (fields: object): string =>
  Object.entries(fields)
    .flatMap(([name, value]) =>
      [value]
        .flat()
        .map((each) => (each === undefined ? '' : `<${name}>${typeof each === 'object' ? xml(each) : each}</${name}>`)),
    )
    .join('');
