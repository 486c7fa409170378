const KINDS: [file: string, statement: RegExp][] = [
  ['privileges', /^(GRANT|REVOKE|ALTER DEFAULT PRIVILEGES)\b/],
  ['comments', /^(COMMENT ON|SECURITY LABEL)\b/],
  ['policies', /^(\w+ POLICY\b|ALTER TABLE .* ROW LEVEL SECURITY)/],
  ['foreign-keys', /^ALTER TABLE .* FOREIGN KEY\b/],
  ['constraints', /^ALTER TABLE .* (ADD|DROP) CONSTRAINT\b/],
  ['sequence-values', /^(SELECT PG_CATALOG\.SETVAL|(SELECT|DO) SETVAL)\b/],
  ['large-objects', /^(SELECT PG_CATALOG\.LO|ALTER LARGE OBJECT)/],
];

const OBJECTS: Record<string, string> = {
  DATABASE: 'databases',
  SCHEMA: 'schemas',
  EXTENSION: 'extensions',
  ROLE: 'roles',
  TYPE: 'types',
  DOMAIN: 'types',
  SEQUENCE: 'sequences',
  TABLE: 'tables',
  VIEW: 'views',
  INDEX: 'indexes',
  FUNCTION: 'functions',
  PROCEDURE: 'functions',
  AGGREGATE: 'functions',
  TRIGGER: 'triggers',
  RULE: 'rules',
  EVENT: 'events',
  PUBLICATION: 'publications',
};
const DEFINITION = new RegExp(
  `^(?:CREATE|ALTER|DROP|REFRESH)\\b[^(]*?\\b(${Object.keys(OBJECTS).join('|')})\\b(?! TRIGGER)`,
);

/** The file of a split dump that this statement goes to. Undefined for a setting, which belongs to no object. */
export function objectKind(statement: string): string | undefined {
  const bare = statement
    .slice(0, 2000)
    .replace(/\/\*M?!\d*|\*\//g, ' ')
    .replace(/`[^`]*`|"[^"]*"|'[^']*'/g, 'x')
    .replace(/\s+/g, ' ')
    .trim()
    .toUpperCase();
  const kind = KINDS.find(([, pattern]) => pattern.test(bare))?.[0] ?? OBJECTS[DEFINITION.exec(bare)?.[1] ?? ''];
  return kind ?? (/^(CREATE|ALTER|DROP)\b/.test(bare) ? 'other' : undefined);
}
