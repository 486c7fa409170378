import type { Problem } from '../../problem.js';
import type { Inspection } from './scope.js';

const THIS_MACHINE = /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\]|%2F.*)?(:\d+)?$/i;
const ADDRESS = /^([a-z0-9+]+):\/\/(?:[^/?#]*@)?([^/?#]*)[^?]*(?:\?(.*))?$/i;
/** These only recognise a file's name, or are not addresses at all. */
const NOT_CONNECTED_TO = ['urls', 'tables', 'text', 'body'];

/** The remedy, if this is the address of another host and does not insist on TLS. */
export function tlsRemedy(address: string, environment: NodeJS.ProcessEnv = process.env): string | undefined {
  const [, scheme = '', hosts = '', query = ''] = ADDRESS.exec(address.trim()) ?? [];
  const parameters = new URLSearchParams(query);
  const named = parameters.get('host') ?? hosts;
  if (named.startsWith('/') || named.split(',').every((host) => THIS_MACHINE.test(host))) return undefined;
  const mode = ['sslmode', 'ssl-mode', 'ssl', 'tls', 'sslaccept'].flatMap((name) => parameters.get(name) ?? [])[0];
  const isOff = (given?: string): boolean => !given || /^(disabled?|false|0|allow|prefer(red)?)$/i.test(given);
  const unless = (secure: boolean, remedy: string): string | undefined => (secure ? undefined : remedy);
  const protocol = scheme.toLowerCase();
  if (protocol.startsWith('postgres')) return unless(!isOff(mode ?? environment.PGSSLMODE), 'Add sslmode=verify-full');
  if (/^(mysql|mariadb)/.test(protocol)) {
    const authority = ['ssl-ca', 'sslca', 'sslcert'].some((name) => parameters.has(name));
    return unless(mode ? !isOff(mode) : authority, 'Add ssl-mode=verify_identity');
  }
  if (protocol.startsWith('mongodb')) return unless(mode ? !isOff(mode) : protocol.endsWith('+srv'), 'Add tls=true');
  if (protocol === 'smtp') return unless(parameters.get('requireTLS') !== 'false', 'Remove requireTLS=false');
  return unless(protocol !== 'redis' && protocol !== 'http', `Use ${protocol}s://`);
}

export function plainConnections({ map }: Pick<Inspection, 'map'>): Problem[] {
  const visit = (node: unknown, path: string[], store?: string): Problem[] => {
    if (typeof node === 'object' && node !== null) {
      const children = Object.entries(node).filter(([key]) => !NOT_CONNECTED_TO.includes(key));
      return children.flatMap(([key, child]) => visit(child, [...path, key], store));
    }
    const remedy = typeof node === 'string' && tlsRemedy(node);
    return remedy
      ? [{ code: 'no_tls', store, message: `${path.join('.')} reaches another host without TLS. ${remedy}.` }]
      : [];
  };
  return [
    ...Object.values(map.stores).flatMap(({ name, config }) => visit(config, ['stores', name], name)),
    ...visit({ notify: map.notify, retention: map.retention }, []),
  ];
}
