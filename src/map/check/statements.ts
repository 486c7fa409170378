import { createHash } from 'node:crypto';
import type { Column, Table } from '../../stores/schema.js';
import type { Link } from '../graph.js';

/** Statements that `check` suggests. They are shown to a person, and never run. */

const MAX_NAME_BYTES = 63;
const MYSQL_PREFIX = 191;

function quoted(type: string, name: string): string {
  const mark = type === 'mysql' ? '`' : '"';
  return mark + name.replaceAll(mark, mark + mark) + mark;
}

function tableName(type: string, name: string): string {
  const dot = type === 'sqlite' ? -1 : name.indexOf('.');
  return (dot < 0 ? [name] : [name.slice(0, dot), name.slice(dot + 1)]).map((part) => quoted(type, part)).join('.');
}

export function grantStatement(type: string | undefined, table: string, rights: (keyof Table['can'])[]): string {
  const privileges = rights.map((right) => (right === 'read' ? 'SELECT' : right.toUpperCase())).join(', ');
  if (type !== 'postgres' && type !== 'mysql') return `# Let Efface's user ${rights.join(' and ')} this table.`;
  const grant = `GRANT ${privileges} ON ${tableName(type, table)} TO your_efface_user;`;
  if (type === 'mysql' || !rights.includes('read')) return grant;
  return `${grant}\nALTER ROLE your_efface_user BYPASSRLS; -- if the table has row-level security`;
}

function indexName(table: string, columns: string[]): string {
  const name = [table.split('.').at(-1), ...columns, 'idx'].join('_').replace(/\W+/g, '_');
  if (name.length <= MAX_NAME_BYTES) return name;
  return `${name.slice(0, MAX_NAME_BYTES - 9)}_${createHash('sha256').update(name).digest('hex').slice(0, 8)}`;
}

/** Undefined where the store has no index that would serve the link. */
export function indexStatement(type: string, link: Pick<Link, 'from' | 'columns'>): string | undefined {
  const { from, columns } = link;
  if (type === 'mongodb') {
    const fields = JSON.stringify(Object.fromEntries(columns.map((name) => [name, 1])));
    return `db.getCollection(${JSON.stringify(from.name)}).createIndex(${fields})`;
  }
  if (!['postgres', 'mysql', 'sqlite'].includes(type)) return undefined;
  // MySQL indexes only a prefix of a TEXT or BLOB column.
  const prefix = (column?: Column): string =>
    type === 'mysql' && /text|blob/i.test(column?.type ?? '') ? `(${MYSQL_PREFIX})` : '';
  const parts = columns.map((name) => quoted(type, name) + prefix(from.shape.columns.get(name)));
  const method = columns.some((name) => from.shape.columns.get(name)?.array) ? ' USING gin' : '';
  const name = quoted(type, indexName(from.name, columns));
  return `CREATE INDEX ${name} ON ${tableName(type, from.name)}${method} (${parts.join(', ')});`;
}
