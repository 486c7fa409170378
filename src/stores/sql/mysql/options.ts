import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { PoolOptions } from 'mysql2';
import type { Endpoint } from '../dialect.js';
import { badUrl, unreadableUrl } from '../urls.js';

/** Only the address and TLS come from the URL. An application's other settings could change how values are read. */
export function addressOf({ url, store, directory }: Endpoint): PoolOptions {
  let options: PoolOptions;
  try {
    const { hostname, port, username, password, pathname, searchParams } = new URL(url);
    options = {
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port || 3306),
      user: decodeURIComponent(username),
      password: decodeURIComponent(password),
      database: decodeURIComponent(pathname.slice(1)),
      socketPath: searchParams.get('socketPath') ?? searchParams.get('socket') ?? undefined,
      ssl: tlsOf(searchParams, directory),
      allowPublicKeyRetrieval: searchParams.get('allowPublicKeyRetrieval') === 'true',
    };
  } catch {
    throw unreadableUrl(store);
  }
  if (!options.database) throw badUrl(store, 'names no database. End it with /database.');
  return options;
}

/** As the mysql client, the Node driver or Prisma spell it. */
function tlsOf(parameters: URLSearchParams, directory: string): PoolOptions['ssl'] {
  const first = (...names: string[]): string | undefined => names.flatMap((name) => parameters.get(name) ?? [])[0];
  const mode = first('ssl-mode', 'sslmode', 'ssl', 'sslaccept');
  const authority = first('ssl-ca', 'sslca', 'sslcert');
  if (mode?.startsWith('{')) return JSON.parse(mode);
  if (mode === undefined ? !authority : /^(disabled?|false|0|prefer(red)?)$/i.test(mode)) return undefined;
  return {
    rejectUnauthorized: !/^(required?|accept_invalid_certs)$/i.test(mode ?? ''),
    verifyIdentity: /^(verify[-_](identity|full)|strict|true)$/i.test(mode ?? ''),
    ...(authority && { ca: readFileSync(resolve(directory, authority)) }),
  };
}
