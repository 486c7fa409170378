import { lookup } from 'node:dns/promises';
import ipaddr from 'ipaddr.js';
import { inNetworks, networkSchema } from '../access/conditions.js';
import { UsageError } from '../errors.js';

/** Where a URL that came through the API may lead. */
export interface Reach {
  /** Ranges that the operator has opened. */
  allowed: readonly string[];
  resolve(host: string): Promise<string[]>;
}

export type Verdict = { addresses: string[] } | { fault: keyof typeof FAULTS };

export const FAULTS = {
  bad_url: 'Write a URL such as https://example.com/hooks, with no user name or password in it.',
  unresolved: 'Its host has no address. Check the name.',
  private_address: 'It leads to an address that is not public. An operator can allow it with EFFACE_WEBHOOK_ALLOW.',
  not_https: 'Use https. Plain http is only for addresses in EFFACE_WEBHOOK_ALLOW.',
} as const;

const GLOBAL_IPV6 = ['2000::/3'];
/** Azure's host agent, at an address that looks public. */
const CLOUD_INTERNAL = ['168.63.129.16'];

export function reachFromEnvironment(environment = process.env): Reach {
  const allowed = (environment.EFFACE_WEBHOOK_ALLOW ?? '').split(/[\s,]+/).filter(Boolean);
  if (!allowed.every((network) => networkSchema.safeParse(network).success))
    throw new UsageError('EFFACE_WEBHOOK_ALLOW must list addresses or ranges, such as 10.1.0.0/16,127.0.0.1.');
  return { allowed, resolve: async (host) => (await lookup(host, { all: true })).map(({ address }) => address) };
}

/** Only ordinary unicast. That also leaves out each form of IPv6 that wraps an IPv4 address of the caller's choice. */
function isPublic(address: string): boolean {
  const parsed = ipaddr.process(address);
  const routable = parsed.kind() === 'ipv4' ? !inNetworks(address, CLOUD_INTERNAL) : inNetworks(address, GLOBAL_IPV6);
  return routable && parsed.range() === 'unicast';
}

/** Opens no socket. Connect only to the addresses that it gives: a second look-up could be answered differently. */
export async function judgeUrl(text: string, { allowed, resolve }: Reach): Promise<Verdict> {
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) return { fault: 'bad_url' };
  // The URL class has already rewritten hexadecimal, octal and short forms of an address.
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const addresses = ipaddr.isValid(host) ? [host] : await resolve(host).catch(() => []);
  if (addresses.length === 0) return { fault: 'unresolved' };
  const unopened = addresses.filter((address) => !inNetworks(address, allowed));
  if (!unopened.every((address) => ipaddr.isValid(address) && isPublic(address))) return { fault: 'private_address' };
  return url.protocol === 'http:' && unopened.length > 0 ? { fault: 'not_https' } : { addresses };
}
