import { type Fingerprinter, identifierFingerprint, keyFingerprint } from '../engine/fingerprints.js';
import type { Subject } from '../engine/job.js';
import { keyText } from '../engine/rows/identity.js';
import { heldValues, linkColumns, picker, whereHolds } from '../engine/rows/link-values.js';
import { replacedTest } from '../engine/rows/replaced.js';
import type { Graph, Link } from '../map/graph.js';
import type { Row } from '../stores/rows.js';
import { type Home, requireReadable } from './home.js';
import { type Hit, hitsAmong, matchId, type Scan, type Sighting } from './sighting.js';

interface Pointer {
  value: Row;
  /** Of one row that holds the value. */
  rowKey: Row;
}

/**
 * Finds rows that point at an erased subject whose own row is not back: one store of several was restored, or the rows
 * are tied to them only by an email. `left` has the keys of subjects' rows that stay by design.
 */
export async function scanLinks(scan: Scan, home: Home, graph: Graph, left: Set<string>): Promise<Sighting[]> {
  const sightings = new Map<string, Sighting>();
  for (const link of tellingLinks(home, graph)) {
    requireReadable(link.from);
    for (const hit of await pointersAtErased(scan, home, link)) {
      const holders = await home.find([{ columns: link.key, values: [hit.item.value], email: link.email }]);
      // Whoever has the value now was judged by their own row.
      if (holders.some((row) => !left.has(keyText(home.keyOf(row))))) continue;
      const sighting = sightingOf(home, link, hit);
      if (sighting && !sightings.has(sighting.match.id)) sightings.set(sighting.match.id, sighting);
    }
  }
  return [...sightings.values()];
}

/** The links that an erasure ends. Those under a foreign key count too: a restore often switches the checks off. */
function tellingLinks(home: Home, graph: Graph): Link[] {
  // What is owned through a retained row waits with it.
  if (home.table.config.retain) return [];
  return graph.links.filter((link) => {
    const rowsStay = link.from.config.erase === 'anonymize' || link.from.config.retain !== undefined;
    const ends = link.kind === 'ownedBy' || (!rowsStay && (link.kind === 'mentions' || link.kind === 'sharedBy'));
    const known = pointsAtKey(home, link) || identifiersOf(home, link).length > 0;
    return link.to === home.table.id && ends && known;
  });
}

async function pointersAtErased(scan: Scan, home: Home, link: Link): Promise<Hit<Pointer>[]> {
  const { store, name: table, shape, config } = link.from;
  const columns = [...new Set([...shape.key, ...linkColumns(link), ...Object.keys(config.set)])];
  const [applies, valuesIn] = [whereHolds(link, columns), heldValues(link, columns)];
  const [setValues, isReplaced] = [picker(columns, Object.keys(config.set)), replacedTest(shape, config.set)];
  // A row that an erasure keeps may keep its link too. Then only its replacements show whether it is as we left it.
  const keepsLink = (config.erase === 'anonymize' || config.retain) && !link.columns.some((name) => name in config.set);
  const isAsLeft = (row: Row): boolean => Boolean(keepsLink) && isReplaced(setValues(row), () => false);

  const hits = new Map<string, Hit<Pointer>>();
  for await (const page of (await scan.site.stores.rows(store)).search({ table, within: [], returning: columns })) {
    const pointers = new Map<string, Pointer>();
    for (const row of page.filter((one) => applies(one) && !isAsLeft(one))) {
      for (const value of valuesIn(row))
        pointers.set(keyText(value), { value, rowKey: row.slice(0, shape.key.length) });
    }
    const found = await hitsAmong(scan, [...pointers.values()], ({ value }, one) =>
      fingerprintsOf(home, link, value, one),
    );
    for (const hit of found) hits.set(keyText(hit.item.value), hit);
  }
  return [...hits.values()];
}

function sightingOf(home: Home, link: Link, { item: { value, rowKey }, tombstones: [first] }: Hit<Pointer>) {
  if (!first) return undefined;
  const byKey = pointsAtKey(home, link);
  const matched = identifiersOf(home, link);
  const subject: Subject = {
    kind: home.kind,
    key: byKey ? picker(link.key, home.identity)(value) : undefined,
    identifiers: Object.fromEntries(matched.map((name) => [name, [value[0] ?? '']])),
  };
  // Rows under an id that no one has are no newcomer's. An email can be given to a newsletter without any account.
  const certain = byKey && !home.isKey('email');
  const { store, name: table, shape } = link.from;
  return {
    match: {
      id: matchId(first.fingerprint, fingerprintsOf(home, link, value, first.fingerprint), certain || link.from.id),
      subject: home.kind,
      erasedBy: first.tombstone.request,
      store,
      table,
      key: Object.fromEntries(shape.key.map((name, at) => [name, rowKey[at] ?? null])),
      matched,
    },
    verdict: certain ? {} : { doubt: 'identifier_only', needsDecision: true },
    subject: async () => subject,
  } satisfies Sighting;
}

function fingerprintsOf(home: Home, link: Link, value: Row, fingerprint: Fingerprinter): string[] {
  const { kind, identity } = home;
  return [
    ...(pointsAtKey(home, link) ? [keyFingerprint(fingerprint, kind, picker(link.key, identity)(value))] : []),
    ...identifiersOf(home, link).map((name) => identifierFingerprint(fingerprint, kind, name, value[0] ?? '')),
  ];
}

function pointsAtKey({ identity }: Home, { key }: Link): boolean {
  return key.length === identity.length && identity.every((name) => key.includes(name));
}

function identifiersOf({ config }: Home, { key }: Link): string[] {
  return Object.keys(config.identifiers).filter((name) => key.length === 1 && config.identifiers[name] === key[0]);
}
