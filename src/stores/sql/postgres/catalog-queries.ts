/** The first id that PostgreSQL gives to anything that a user makes. */
const OWN = 16384;

const changes = (catalog: string, id: string): string =>
  `(SELECT sum(xmin::text::int8) || '/' || count(*) FROM pg_catalog.${catalog} WHERE ${id} >= ${OWN})`;

/** A change to a catalog's row gives it a new xmin. */
export const STAMP = `
  SELECT ${changes('pg_class', 'oid')}, ${changes('pg_attribute', 'attnum > 0 AND attrelid')},
    ${changes('pg_constraint', 'oid')}, ${changes('pg_index', 'indexrelid')}, ${changes('pg_trigger', 'oid')},
    ${changes('pg_rewrite', 'oid')}, ${changes('pg_enum', 'oid')}, ${changes('pg_type', "typtype <> 'c' AND oid")},
    ${changes('pg_inherits', 'inhrelid')}, ${changes('pg_namespace', "nspname = 'public' OR oid")},
    ${changes('pg_auth_members', 'member')}, current_schema(),
    (SELECT (rolsuper, rolbypassrls, rolinherit) FROM pg_catalog.pg_roles WHERE rolname = current_user)`;

export interface RawRelation {
  id: string;
  schema: string;
  name: string;
  kind: 'r' | 'p' | 'f';
  isPartition: boolean;
  parents: string[];
  rows: number;
  usable: boolean;
  read: boolean;
  update: boolean;
  delete: boolean;
  triggers: string[];
}

export interface RawColumn {
  relation: string;
  number: number;
  name: string;
  typeId: string;
  type: string;
  modifier: number;
  required: boolean;
  generated: boolean;
  collation: string | null;
  deterministic: boolean | null;
}

export interface RawType {
  id: string;
  name: string;
  sql: string;
  base: string | null;
  element: string | null;
  modifier: number;
  required: boolean;
  labels: string[] | null;
  isString: boolean;
}

export interface RawIndex {
  relation: string;
  /** Zero stands for an expression. */
  columns: number[];
  unique: boolean;
  primary: boolean;
}

export interface RawForeignKey {
  relation: string;
  columns: number[];
  target: string;
  references: number[];
  rule: 'a' | 'r' | 'c' | 'n' | 'd';
}

export interface RawCatalog {
  defaultSchema: string | null;
  encoding: string;
  relations: RawRelation[];
  columns: RawColumn[];
  types: RawType[];
  indexes: RawIndex[];
  foreignKeys: RawForeignKey[];
}

const list = (select: string): string => `(SELECT coalesce(json_agg(found), '[]') FROM (${select}) found)`;

/** One statement, so that it sees the catalog at one moment. */
export const CATALOG = `
  WITH relation AS (
    SELECT c.*, n.nspname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'f') AND n.nspname !~ '^(pg_|information_schema$)'
  )
  SELECT json_build_object(
    'defaultSchema', current_schema(),
    'encoding', current_setting('server_encoding'),
    'relations', ${list(`
      SELECT r.oid AS id, nspname AS schema, relname AS name, relkind AS kind, relispartition AS "isPartition",
        array(SELECT inhparent FROM pg_inherits WHERE inhrelid = r.oid ORDER BY inhseqno) AS parents,
        reltuples::float8 AS rows,
        has_schema_privilege(relnamespace, 'USAGE') AND NOT row_security_active(r.oid) AS usable,
        has_table_privilege(r.oid, 'SELECT') OR NOT EXISTS (
          SELECT FROM pg_attribute WHERE attrelid = r.oid AND attnum > 0 AND NOT attisdropped
            AND NOT has_column_privilege(r.oid, attnum, 'SELECT')) AS read,
        has_any_column_privilege(r.oid, 'UPDATE') AS update, has_table_privilege(r.oid, 'DELETE') AS delete,
        array(
          SELECT tgname FROM pg_trigger
          WHERE tgrelid = r.oid AND NOT tgisinternal AND tgenabled IN ('O', 'A') AND tgtype & 24 <> 0
          UNION SELECT rulename FROM pg_rewrite WHERE ev_class = r.oid AND ev_type IN ('2', '4') ORDER BY 1) AS triggers
      FROM relation r ORDER BY nspname, relname`)},
    'columns', ${list(`
      SELECT attrelid AS relation, attnum AS number, attname AS name, atttypid AS "typeId",
        format_type(atttypid, atttypmod) AS type, atttypmod AS modifier, attnotnull AS required,
        attgenerated <> '' OR attidentity = 'a' AS generated,
        collnamespace::regnamespace || '.' || quote_ident(collname) AS collation, collisdeterministic AS deterministic
      FROM pg_attribute JOIN relation r ON r.oid = attrelid LEFT JOIN pg_collation l ON l.oid = attcollation
      WHERE attnum > 0 AND NOT attisdropped ORDER BY attrelid, attnum`)},
    'types', ${list(`
      SELECT t.oid AS id, typname AS name, typnamespace::regnamespace || '.' || quote_ident(typname) AS sql,
        nullif(typbasetype, 0) AS base, CASE WHEN typcategory = 'A' THEN nullif(typelem, 0) END AS element,
        typtypmod AS modifier, typnotnull AS required, typcategory = 'S' AS "isString",
        CASE WHEN typtype = 'e'
          THEN array(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) END AS labels
      FROM pg_type t`)},
    'indexes', ${list(`
      SELECT indrelid AS relation, (indkey::int2[])[0:indnkeyatts - 1] AS columns, indisunique AS unique,
        indisprimary AS primary
      FROM pg_index JOIN relation r ON r.oid = indrelid WHERE indisvalid AND indpred IS NULL ORDER BY indexrelid`)},
    'foreignKeys', ${list(`
      SELECT conrelid AS relation, conkey AS columns, confrelid AS target, confkey AS references, confdeltype AS rule
      FROM pg_constraint WHERE contype = 'f' AND conparentid = 0 ORDER BY oid`)})`;
