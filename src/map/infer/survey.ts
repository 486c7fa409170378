import type { Table } from '../../stores/schema.js';
import { type Edge, isNested, isUnique } from './edge.js';
import { isPersonNoun } from './personal.js';
import { isGroup, isPeopleTable } from './table-kinds.js';
import { AGENTS, AUTHORING, AUTHORS, CREATING, MEMBERSHIPS, PARTIES, PERSONAS, STAFF, SUBJECTS } from './vocabulary.js';
import { endsWith, nounOf, tableWords } from './words.js';

/** What a link to a person makes them. An `agent` acted on the row, like an approver. */
export type Role = 'self' | 'author' | 'owner' | 'party' | 'creator' | 'agent' | 'unknown';

/** What tables are, as far as the links between them say. */
export class Survey {
  private readonly outgoing = new Map<Table, Edge[]>();
  private readonly incoming = new Map<Table, Edge[]>();
  /** The subjects' tables, and those whose rows stand for a subject too, such as profiles. */
  private readonly persons: Set<Table>;

  constructor(
    readonly edges: Edge[],
    readonly subjects: Set<Table>,
  ) {
    for (const edge of edges) {
      this.outgoing.set(edge.from, [...this.from(edge.from), edge]);
      this.incoming.set(edge.to, [...this.to(edge.to), edge]);
    }
    const personas = edges.filter((edge) => subjects.has(edge.to) && standsFor(edge));
    this.persons = new Set([...subjects, ...personas.map(({ from }) => from)]);
  }

  from(table: Table): Edge[] {
    return this.outgoing.get(table) ?? [];
  }

  to(table: Table): Edge[] {
    return this.incoming.get(table) ?? [];
  }

  isPerson(table: Table): boolean {
    return this.persons.has(table);
  }

  /** Its links by key, leaving out copies of identifiers and values among many. */
  plainLinks(table: Table): Edge[] {
    return this.from(table).filter((edge) => !edge.identifier && !isNested(edge));
  }

  personLinks(table: Table): Edge[] {
    return this.plainLinks(table).filter(({ to }) => this.isPerson(to));
  }

  /** Links to people who are no subject, such as a user's customers. */
  strangerLinks(table: Table): Edge[] {
    return this.plainLinks(table).filter(({ to }) => to !== table && !this.isPerson(to) && isPeopleTable(to));
  }

  /** Other people belong to its rows. */
  hasMembers(table: Table): boolean {
    return this.to(table).some(({ from, columns }) => {
      if (this.subjects.has(from)) return !isUnique(from, columns);
      const listsPeople = MEMBERSHIPS.has(nounOf(from)) || tableWords(from).some(isPersonNoun) || this.isTie(from);
      return listsPeople && this.personLinks(from).length > 0;
    });
  }

  /** A row is nothing but a tie between two others: a follow, a membership, a tagging. */
  isTie(table: Table): boolean {
    const links = this.plainLinks(table);
    const linked = new Set([
      ...table.key,
      ...links.flatMap(({ columns, where }) => [...columns, ...Object.keys(where ?? {})]),
    ]);
    const bare = [...table.columns.values()].every(
      ({ name, kind }) =>
        linked.has(name) ||
        ['timestamp', 'boolean', 'enum'].includes(kind) ||
        /(_at|At|^status|^state|^role)$/.test(name),
    );
    const ends = new Set(links.map(({ columns }) => columns.join()));
    return bare && ends.size === 2 && !isGroup(table) && this.to(table).length === 0;
  }
}

function standsFor(edge: Edge): boolean {
  const { from, columns, doubt, identifier } = edge;
  if (doubt || identifier || isNested(edge) || roleOf(edge) !== 'self') return false;
  return PERSONAS.has(nounOf(from)) || (isPersonNoun(nounOf(from)) && isUnique(from, columns));
}

export function roleOf({ role, to, from }: Edge): Role {
  if (role.length === 0 || endsWith(tableWords(to), role) || (role.length === 1 && role[0] === 'user')) return 'self';
  const trimmed = role.filter((word) => word !== nounOf(to) && word !== 'user');
  const words = trimmed.length > 0 ? trimmed : role;
  const [first = '', last = ''] = [words[0], words.at(-1)];
  // `reported_user_id` is the one reported, and `reported_by` the one who did it.
  if (last === 'by') return AUTHORING.has(first) ? 'author' : CREATING.has(first) ? 'creator' : 'agent';
  // The `reviewer` of a review wrote it. The `reviewer` of anything else only looked at it.
  if (words.length === 1 && /er$/.test(last) && nounOf(from).replace(/e$/, '') === last.slice(0, -2)) return 'author';
  if (words.some((word) => AGENTS.has(word) || STAFF.has(word))) return 'agent';
  if (last === 'creator' || last === 'reporter') return 'creator';
  const plain = words.length === 1 || tableWords(from).includes(first);
  if (words.join(' ') === 'resource owner' || (plain && AUTHORS.has(last))) return 'author';
  if (plain && PARTIES.has(last)) return 'party';
  if (plain && last === 'owner') return 'owner';
  return words.length === 1 && SUBJECTS.has(last) && last !== 'lead' && last !== 'contact' ? 'self' : 'unknown';
}
