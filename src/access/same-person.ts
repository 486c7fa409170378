import type { AccessSettings } from './settings.js';

type Holders = Pick<AccessSettings, 'heldBy'>;

const folded = (name: string): string => name.trim().toLowerCase();

/** The name itself, and whoever `heldBy` says can act under it. */
export function namesBehind({ heldBy }: Holders, name: string): string[] {
  const holders = Object.entries(heldBy).flatMap(([held, people]) => (folded(held) === folded(name) ? people : []));
  return [name, ...holders].map(folded);
}

/** Whether one person can act under both names. */
export function mayBeOnePerson(settings: Holders, one: string, other = ''): boolean {
  return namesBehind(settings, one).some((person) => namesBehind(settings, other).includes(person));
}
