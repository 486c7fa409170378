import { createHash } from 'node:crypto';
import { readdirSync, realpathSync } from 'node:fs';
import { UsageError } from '../errors.js';
import { claim, claimants, type Release } from './claims.js';
import type { Home } from './home.js';

/**
 * Any worker on a home may take any of its requests. With two maps, or one map and two sets of variables, a request
 * for id 7 in one database could erase id 7 in the other, so a home serves one at a time.
 */
export function claimMap(home: Home, file: string, variables: Record<string, string | undefined>): Release {
  const identity = JSON.stringify([realpathSync(file), Object.entries(variables).sort()]);
  const own = createHash('sha256').update(identity).digest('hex').slice(0, 16);
  const release = claim(home.path('run', 'maps', own));
  const [other] = readdirSync(home.path('run', 'maps'))
    .filter((name) => /^[0-9a-f]{16}$/.test(name) && name !== own)
    .flatMap((name) => claimants(home.path('run', 'maps', name)));
  if (other === undefined) return release;
  release();
  throw new UsageError(
    `Process ${other} is using ${home.folder} with another map, or with other values for the map's variables. ` +
      'Use the same ones, stop it, or set another EFFACE_HOME.',
  );
}
