import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface Seen {
  method: string;
  /** As it came, still escaped. */
  path: string;
  query: Record<string, string>;
  headers: Record<string, string>;
  body: string;
  json: any;
}

export interface Answer {
  status?: number;
  headers?: Record<string, string>;
  /** Text is sent as it is, and anything else as JSON. */
  body?: unknown;
}

export type Stub = Awaited<ReturnType<typeof stub>>;

/** A processor on loopback. Set `answer` to change how it replies. */
export async function stub(answer: (seen: Seen) => Answer | Promise<Answer> = () => ({})) {
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    const [path = '', query] = request.url!.split('?');
    const json = body && request.headers['content-type'] === 'application/json' ? JSON.parse(body) : undefined;
    const headers = request.headers as Record<string, string>;
    const seen = {
      method: request.method!,
      path,
      query: Object.fromEntries(new URLSearchParams(query)),
      headers,
      body,
      json,
    };
    self.seen.push(seen);
    const reply = await self.answer(seen);
    response.writeHead(reply.status ?? 200, { connection: 'close', ...reply.headers });
    response.end(typeof reply.body === 'string' ? reply.body : JSON.stringify(reply.body));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const self = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    answer,
    seen: [] as Seen[],
    calls: () => self.seen.map(({ method, path }) => `${method} ${path}`),
    close: () => new Promise((done) => server.close(done)),
  };
  return self;
}
