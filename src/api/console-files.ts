import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fastifyStatic from '@fastify/static';
import type { FastifyInstance } from 'fastify';
import { Refusal } from '../access/refusal.js';
import { isRead } from './gate.js';

/** The same folder whether this file runs from src or from dist. */
export const CONSOLE_FOLDER = fileURLToPath(new URL('../../dist/console', import.meta.url));

const NOT_A_PAGE = /^\/(v\d+|\.well-known|assets)(\/|$)|^\/[^/]*\.\w+$/;

/** Serves the console's files, and its one page at every path that is not the API's. They hold no data. */
export async function serveConsole(app: FastifyInstance, folder: string): Promise<void> {
  await app.register(fastifyStatic, { root: folder, serve: false, cacheControl: false, suppressWarning: true });
  app.setNotFoundHandler(async (request, reply) => {
    const [path = ''] = request.url.split('?');
    const isFile = /^(\/\w[\w.-]*)+$/.test(path) && /\.\w+$/.test(path) && existsSync(join(folder, path));
    if (!isRead(request) || (!isFile && NOT_A_PAGE.test(path)))
      throw new Refusal(404, 'no_route', 'There is no such route. See /openapi.json.');
    if (!isFile && !existsSync(join(folder, 'index.html')))
      throw new Refusal(404, 'no_console', 'The console is not built. Run npm run build.');
    // An asset's name has a hash of its content.
    reply.header('cache-control', path.startsWith('/assets/') ? 'public, max-age=31536000, immutable' : 'no-cache');
    return reply.code(200).sendFile(isFile ? path : 'index.html');
  });
}
