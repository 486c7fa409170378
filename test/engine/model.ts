// What DESIGN's grammar says should happen, worked out naively on rows in memory. It shares no code with the engine.

export type Kind = 'ownedBy' | 'mentions' | 'sharedBy' | 'restricts' | 'owns';
export interface ModelLink {
  from: number;
  to: number;
  kind: Kind;
  column: string;
}
export type ModelRow = { id: number; note: string | null } & Record<string, any>;
export interface World {
  tables: { anonymize: boolean; rows: ModelRow[] }[];
  links: ModelLink[];
}

/** An anonymised row drops its note and the links that the map does not clear by itself. */
export const replacedColumns = (world: World, table: number) => [
  'note',
  ...world.links
    .filter(({ from, kind }) => from === table && kind !== 'mentions' && kind !== 'sharedBy')
    .map(({ column }) => column),
];

/** The rows of each table after row 1 of table 0 is erased, or `restricted`. */
export function erased(world: World): ModelRow[][] | 'restricted' {
  const { tables, links } = world;
  const theirs = new Set([tables[0].rows[0]]);
  const target = (link: ModelLink, row: ModelRow) => tables[link.to].rows.find(({ id }) => id === row[link.column]);
  const pointsAtTheirs = (link: ModelLink, row: ModelRow) => theirs.has(target(link, row));
  const out = (table: number, ...kinds: Kind[]) =>
    links.filter(({ from, kind }) => from === table && kinds.includes(kind));

  const isOwned = (table: number, row: ModelRow) => {
    const shares = out(table, 'sharedBy').filter(({ column }) => row[column] !== null);
    if (out(table, 'ownedBy').some((link) => pointsAtTheirs(link, row))) return true;
    if (shares.length > 0 && shares.every((link) => pointsAtTheirs(link, row))) return true;
    const pointers = links.flatMap((link) =>
      tables[link.from].rows
        .filter((other) => link.to === table && target(link, other) === row)
        .map((other) => ({ link, other })),
    );
    const hasNoOtherOwner = ({ link, other }) =>
      link.kind === 'ownedBy' &&
      out(link.from, 'ownedBy', 'sharedBy').every((owner) => owner === link || other[owner.column] === null);
    return (
      pointers.some(({ link, other }) => link.kind === 'owns' && theirs.has(other)) &&
      pointers.every((pointer) => theirs.has(pointer.other) || hasNoOtherOwner(pointer))
    );
  };
  for (let size = 0; size < theirs.size; ) {
    size = theirs.size;
    for (const [table, { rows }] of tables.entries()) for (const row of rows) if (isOwned(table, row)) theirs.add(row);
  }

  const objects = (link: ModelLink) =>
    link.kind === 'restricts' || (link.kind === 'owns' && !tables[link.to].anonymize);
  if (
    links.some(
      (link) => objects(link) && tables[link.from].rows.some((row) => !theirs.has(row) && pointsAtTheirs(link, row)),
    )
  ) {
    return 'restricted';
  }

  return tables.map(({ anonymize, rows }, table) =>
    rows
      .filter((row) => anonymize || !theirs.has(row))
      .map((row) => {
        const unlinked = out(table, 'mentions', 'sharedBy').filter(
          (link) =>
            pointsAtTheirs(link, row) && (link.kind === 'sharedBy' || !theirs.has(row) || !tables[link.to].anonymize),
        );
        const cleared = [
          ...unlinked.map(({ column }) => column),
          ...(theirs.has(row) ? replacedColumns(world, table) : []),
        ];
        return { ...row, ...Object.fromEntries(cleared.map((column) => [column, null])) };
      }),
  );
}
