import type { Fingerprinter } from '../engine/fingerprints.js';
import { keyText } from '../engine/rows/identity.js';
import type { Tombstone } from '../ledger/tombstones.js';
import type { Row } from '../stores/rows.js';
import { isReplay } from './erase-again.js';
import type { Home } from './home.js';
import { judge } from './judge.js';
import { MarkedRow } from './marks.js';
import { byCertainty, type Hit, hitsAmong, matchId, type Scan, type Sighting } from './sighting.js';

export interface RowFindings {
  sightings: Sighting[];
  /** The keys of erased subjects' rows that are there by design, anonymised or retained. */
  left: Set<string>;
}

/** Reads every row of the subjects' table, and holds it against the tombstones. */
export async function scanRows(scan: Scan, home: Home): Promise<RowFindings> {
  const hits: Hit<Row>[] = [];
  for await (const page of home.store.search({ table: home.table.name, within: [], returning: home.columns })) {
    const found = await hitsAmong(scan, page, (row, fingerprint) => {
      const { key, identifiers } = home.fingerprintsOf(row, fingerprint);
      return [key, ...identifiers.values()];
    });
    hits.push(...found);
  }

  const findings: RowFindings = { sightings: [], left: new Set() };
  for (const { item: row, tombstones } of hits) {
    scan.signal?.throwIfAborted();
    const compared = await Promise.all(tombstones.map((one) => compare(home, row, one.tombstone, one.fingerprint)));
    const own = compared.filter(({ sameKey }) => sameKey);
    if (own.length > 0 && own.every(({ asLeft }) => asLeft)) findings.left.add(keyText(home.keyOf(row)));
    else
      findings.sightings.push(...distinctMatches(compared.flatMap(({ asLeft, sighting }) => (asLeft ? [] : sighting))));
  }
  return findings;
}

/** A row that came back is erased once. Otherwise each erased person that it resembles is a question of its own. */
function distinctMatches(sightings: Sighting[]): Sighting[] {
  const [best] = sightings.sort(byCertainty);
  if (best && !best.verdict.doubt) return [best];
  return sightings.filter(({ match }, at) => sightings.findIndex((other) => other.match.id === match.id) === at);
}

async function compare(home: Home, row: Row, tombstone: Tombstone, fingerprint: Fingerprinter) {
  const { store, name: table, config } = home.table;
  const prints = home.fingerprintsOf(row, fingerprint);
  const sameKey = prints.key === tombstone.key;
  const known = (name: string): string[] =>
    (Object.hasOwn(tombstone.identifiers, name) && tombstone.identifiers[name]) || [];
  const matched = [...prints.identifiers].flatMap(([name, print]) => (known(name).includes(print) ? [name] : []));
  const isOldIdentifier = (column: string): boolean => matched.some((name) => home.config.identifiers[name] === column);

  // Only a random replacement needs the marks to be told from the old value. This saves a query for each such row.
  const plainlyLeft = sameKey && !Object.values(config.set).includes('random') && home.isAsLeft(row, isOldIdentifier);
  const marked =
    sameKey && !plainlyLeft ? await MarkedRow.read(home.store, table, home.keyOf(row), fingerprint) : undefined;
  const erased = tombstone.marks ?? {};
  const present = marked?.marks(erased.columns) ?? {};
  const untouched = erased.row !== undefined && erased.row === present.row;

  const besideKey = [...prints.identifiers.keys()].filter((name) => !home.isKey(name));
  const verdict = judge({
    key: tombstone.key === undefined ? 'none' : sameKey ? 'same' : 'different',
    keyKind: home.keyKindOf(row),
    agreeing: besideKey.filter((name) => matched.includes(name)).map((name) => ({ unique: home.isUnique(name) })),
    differing: besideKey.filter((name) => known(name).length > 0 && !matched.includes(name)).length,
    erased,
    present,
    resemblance: (await marked?.resemblanceTo(erased)) ?? 'none',
    // A newcomer may have come between the first erasure and a replay's.
    predates: !isReplay(tombstone.request) && (marked?.predates(erased) ?? false),
  });
  // A decision is about this row. With only a key to go by, another row under that key must be asked about afresh.
  const mark = present.created ?? (besideKey.length === 0 ? present.row : undefined);
  const sighting: Sighting = {
    match: {
      id: matchId(fingerprint, tombstone.key ?? tombstone.request, prints.key, [...prints.identifiers].sort(), mark),
      subject: home.kind,
      erasedBy: tombstone.request,
      store,
      table,
      key: Object.fromEntries(home.identity.map((name, at) => [name, row[at] ?? null])),
      matched,
    },
    verdict,
    subject: () => home.subjectOf(row),
  };
  return { sighting, sameKey, asLeft: sameKey && home.isAsLeft(row, (column) => untouched || isOldIdentifier(column)) };
}
