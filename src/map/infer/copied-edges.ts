import { isObject, parseJson, scalarText } from '../../stores/json-path.js';
import type { Column, Table } from '../../stores/schema.js';
import { foldEmail } from '../../stores/values.js';
import type { Edge, Subject } from './edge.js';
import { isConfirmed } from './named-edges.js';
import { emailQualifier } from './personal.js';
import type { Sample } from './sample.js';
import { AUTHORS } from './vocabulary.js';
import { nounOf, stemOf, wordsOf } from './words.js';

/** Copies of the subject's identifiers: emails in columns of their own, and emails and keys inside JSON. */

const EMAIL = /^\s*[^\s@<>,;]+@[^\s@<>,;]+\s*$/;
const MEMBER = /^[A-Za-z][A-Za-z_]{0,30}$/;
const MAX_DEPTH = 4;
const MAX_PATHS = 8;

export function identifierEdge(from: Table, column: string, subject: Subject, name: string): Omit<Edge, 'evidence'> {
  const key = [subject.identifiers[name] ?? ''];
  return { from, columns: [column], to: subject.table, key, role: [], identifier: `${subject.kind}.${name}` };
}

export async function emailEdge(
  from: Table,
  column: Column,
  subject: Subject,
  sample: Sample,
): Promise<Edge | undefined> {
  if (!subject.identifiers.email || from === subject.table || column.generated) return undefined;
  const edge = identifierEdge(from, column.name, subject, 'email');
  const role = emailQualifier(column);
  if (role) return { ...edge, role, evidence: 'named like an email' };
  const values = column.kind === 'text' ? await sample.values(from, column.name) : [];
  const emails = values.filter((value) => EMAIL.test(value));
  if (emails.length * 2 <= values.length) return undefined;
  return { ...edge, role: wordsOf(column.name), evidence: 'sampled values are emails' };
}

export async function jsonEdges(from: Table, column: Column, subject: Subject, sample: Sample): Promise<Edge[]> {
  if (column.kind !== 'json' || column.array || column.generated || from === subject.table) return [];
  const documents = await sample.values(from, column.name);
  const paths = new Map<string, { member: string; depth: number; values: string[]; documents: number }>();
  for (const text of documents) {
    const counted = new Set<string>();
    for (const { path, member, depth, value } of leavesOf(parseJson(text), '$', '', 0)) {
      const entry = paths.get(path) ?? { member, depth, values: [], documents: 0 };
      entry.values.push(value);
      if (!counted.has(path)) entry.documents += 1;
      counted.add(path);
      paths.set(path, entry);
    }
  }
  const edges: Edge[] = [];
  const [key, ...rest] = subject.table.key;
  for (const [path, { member, depth, values, documents: count }] of paths) {
    if (edges.length === MAX_PATHS) break;
    // A member's name may itself be data, as in {"ann": {...}}. One that many documents have is structure.
    const common = count > 1 && count * 4 >= documents.length;
    const role = stemOf(member);
    const found = { path, role, evidence: 'sampled JSON' };
    if (subject.identifiers.email && values.every((value) => EMAIL.test(value))) {
      if (!common && !(depth === 1 && role.join() === 'email')) continue;
      const emails = [...new Set(values.map(foldEmail))];
      const overlap = await sample.overlap(emails, subject.table, subject.identifiers.email, true);
      if (overlap.found > 0) edges.push({ ...identifierEdge(from, column.name, subject, 'email'), ...found });
    } else if (key && rest.length === 0 && (common || depth === 1) && namesSubject(member, subject)) {
      if (isConfirmed(await sample.overlap([...new Set(values)], subject.table, key)))
        edges.push({ from, columns: [column.name], to: subject.table, key: [key], ...found });
    }
  }
  return edges;
}

function namesSubject(member: string, { table }: Subject): boolean {
  const [role = '', ...more] = stemOf(member);
  const named = role === nounOf(table) || role === 'actor' || AUTHORS.has(role);
  return named && more.length === 0 && wordsOf(member).length === 2;
}

interface Leaf {
  path: string;
  member: string;
  depth: number;
  value: string;
}

function leavesOf(node: unknown, path: string, member: string, depth: number): Leaf[] {
  const value = scalarText(node);
  if (value !== undefined) return [{ path, member, depth, value }];
  if (depth === MAX_DEPTH) return [];
  if (Array.isArray(node)) return node.slice(0, 10).flatMap((item) => leavesOf(item, `${path}[*]`, member, depth + 1));
  if (!isObject(node)) return [];
  return Object.entries(node).flatMap(([name, child]) =>
    MEMBER.test(name) ? leavesOf(child, `${path}.${name}`, name, depth + 1) : [],
  );
}
