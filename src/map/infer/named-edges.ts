import type { Column, Schema, Table } from '../../stores/schema.js';
import { type Edge, isUnique, type Subject } from './edge.js';
import { isPersonNoun } from './personal.js';
import type { Overlap, Sample } from './sample.js';
import { isCopy, isPeopleTable } from './table-kinds.js';
import { AGENTS, AUTHORS, CREATING, FOREIGN_SYSTEMS, PARTIES } from './vocabulary.js';
import { endsWith, nounOf, schemaOf, spelledWords, stemOf, tableWords, wordsOf } from './words.js';

/** Values this long are not alike by chance, so finding them in the subject's key is evidence by itself. */
const DISTINCTIVE_LENGTH = 16;

/** Finds the link that a column holds without a foreign key, from its name, its type and a sample. */
export class NamedEdges {
  private readonly byNoun = new Map<string, Table[]>();
  private readonly otherPeople: Table[] = [];

  constructor(
    schema: Schema,
    private readonly subject: Subject,
    private readonly sample: Sample,
  ) {
    for (const table of schema.tables.values()) {
      this.byNoun.set(nounOf(table), [...(this.byNoun.get(nounOf(table)) ?? []), table]);
      if (table !== subject.table && isPeopleTable(table) && !isCopy(table)) this.otherPeople.push(table);
    }
  }

  async of(from: Table, column: Column): Promise<Edge | undefined> {
    const role = this.roleOf(column);
    if (role.some((word) => FOREIGN_SYSTEMS.has(word))) return undefined;
    const keyed = role.join() !== wordsOf(column.name).join();
    if (!keyed && !isActRole(role) && !(await this.mayHoldKeys(from, column))) return undefined;
    const isKey = from.key.length === 1 && from.key[0] === column.name;
    const named = keyed || role.join() === nounOf(this.subject.table) ? this.tableNamed(from, role) : undefined;
    // A table's own key is named after it, and points nowhere.
    if (named === from && (isKey || endsWith(tableWords(from), role))) return undefined;
    if (named) return this.toNamedTable(from, column, role, named, keyed);
    if (keyed && role.join() === 'parent') return this.toNamedTable(from, column, role, from, keyed);
    if (isKey && from === this.subject.table) return undefined;
    // `uid` is as often the row's own id, so it takes values that cannot agree by chance.
    if (role.join() === 'uid') return this.toSubjectByValue(from, column, [nounOf(this.subject.table)]);
    if (isPeopleTable(from) && /^(manager|supervisor|boss)$/.test(role.join()))
      return this.toNamedTable(from, column, role, from, keyed);
    if (isPersonRole(role, keyed) && !isKey) return this.toSubjectByRole(from, column, role, keyed);
    return (await this.toSubjectByValue(from, column, role)) ?? this.toSubjectByLogin(from, column);
  }

  /** With no `id` in its name, a number is more often a flag (`is_moderator`) or a count (`followers`) than a key. */
  private async mayHoldKeys(from: Table, column: Column): Promise<boolean> {
    if (column.array || (column.kind !== 'integer' && column.kind !== 'decimal')) return true;
    const [word, ...more] = spelledWords(column.name);
    if (more.length > 0 || word !== wordsOf(column.name)[0]) return false;
    const values = await this.sample.values(from, column.name);
    return !values.includes('0') && values.some((value) => value !== '1');
  }

  private roleOf(column: Column): string[] {
    const role = stemOf(column.name);
    // PostgreSQL folds an unquoted `userId` to `userid`.
    const glued = wordsOf(/^([a-z]{3,})id$/i.exec(role.at(-1) ?? '')?.[1] ?? '')[0] ?? '';
    return this.byNoun.has(glued) || AUTHORS.has(glued) || glued === 'owner' ? [...role.slice(0, -1), glued] : role;
  }

  /** Its own schema comes first, so that a copy's tables point at each other and not at the live ones. */
  private tableNamed(from: Table, role: string[]): Table | undefined {
    const candidates = [...(this.byNoun.get(role.at(-1) ?? '') ?? []), ...(this.byNoun.get(role.join('')) ?? [])];
    const rank = (table: Table): number => {
      const words = tableWords(table);
      const place = schemaOf(table) === schemaOf(from) ? 100 : isCopy(table) ? -100 : 0;
      if (endsWith(role, words)) return place + 20 + words.length;
      // Frameworks put an application's name first: auth_user, shop_order.
      const prefixed = endsWith(words, role) || nounOf(table) === role.join('');
      if (table === this.subject.table) return place + 10;
      return prefixed && words[0] === tableWords(from)[0] && table !== from ? place + 5 : -Infinity;
    };
    return candidates.filter((table) => rank(table) >= 0).sort((left, right) => rank(right) - rank(left))[0];
  }

  private async toNamedTable(from: Table, column: Column, role: string[], to: Table, keyed: boolean) {
    const edge = edgeTo(from, column, role, to);
    if (!edge) return undefined;
    const overlap = await this.overlapOf(edge);
    const exact = keyed && endsWith(tableWords(to), role);
    if (!isConfirmed(overlap) && !(keyed && typesAgree(edge)) && !(exact && overlap.tried === 0)) return undefined;
    if (isRefuted(overlap) && !exact) return undefined;
    const copied = isCopy(from) && !isCopy(to) ? 'the table looks like a copy, whose keys may be stale' : undefined;
    const unlike =
      typesAgree(edge) || isConfirmed(overlap) ? undefined : `its type is not that of the key of ${to.name}`;
    return withEvidence(edge, 'name', overlap, copied ?? unlike);
  }

  private async toSubjectByRole(from: Table, column: Column, role: string[], keyed: boolean) {
    const edge = edgeTo(from, column, role, this.subject.table);
    if (!edge) return undefined;
    const overlap = await this.overlapOf(edge);
    // `approved_by` as free text is more often a name than a key.
    const plausible = typesAgree(edge) && (keyed || column.kind !== 'text');
    if (isRefuted(overlap) || (!plausible && !isConfirmed(overlap))) return undefined;
    for (const other of this.otherPeople) {
      const rival = edgeTo(from, column, role, other);
      if (!rival || !typesAgree(rival)) continue;
      if ((await this.overlapOf(rival)).found >= overlap.found)
        return withEvidence(edge, 'name', overlap, `it may point at ${other.name}`);
    }
    return withEvidence(edge, 'name', overlap, isCopy(from) ? 'the table looks like a copy' : undefined);
  }

  private async toSubjectByValue(from: Table, column: Column, role: string[]): Promise<Edge | undefined> {
    const edge = edgeTo(from, column, role, this.subject.table);
    if (!edge || from === edge.to || !['uuid', 'text'].includes(keyColumnOf(edge)?.kind ?? '')) return undefined;
    if (!['uuid', 'text'].includes(column.kind)) return undefined;
    const values = await this.sample.values(from, column.name);
    if (values.some((value) => value.length < DISTINCTIVE_LENGTH)) return undefined;
    return isConfirmed(await this.overlapOf(edge)) ? { ...edge, evidence: 'sampled values' } : undefined;
  }

  private async toSubjectByLogin(from: Table, column: Column): Promise<Edge | undefined> {
    const { table: to } = this.subject;
    const isLogin = ({ name }: Column): boolean => ['username', 'login'].includes(wordsOf(name).join(''));
    const key = [...to.columns.values()].find((candidate) => isLogin(candidate) && isUnique(to, [candidate.name]));
    if (!key || from === to || !isLogin(column) || isPeopleTable(from)) return undefined;
    // Beside a key to its owner, a user name is that owner's name on some other service.
    if ([...from.columns.keys()].some((name) => stemOf(name).join() === nounOf(to))) return undefined;
    const edge: Edge = { from, columns: [column.name], to, key: [key.name], role: [nounOf(to)], evidence: '' };
    const overlap = await this.overlapOf(edge);
    return isConfirmed(overlap) ? withEvidence(edge, 'name', overlap) : undefined;
  }

  private async overlapOf({ from, columns, to, key }: Edge): Promise<Overlap> {
    return this.sample.overlap(await this.sample.values(from, columns.at(-1) ?? ''), to, key.at(-1) ?? '');
  }
}

/** `approved_by`, and not `sort_by`. */
function isActRole(role: string[]): boolean {
  return /(ed|en|sent|paid|made|sold|held|set|done|read|run) by$|^assigned to$/.test(role.join(' '));
}

function isPersonRole(role: string[], keyed: boolean): boolean {
  const last = role.at(-1) ?? '';
  if (isActRole(role)) return true;
  if (!keyed && role.length > 1) return false;
  if (['parent', 'last', 'from', 'to', 'host', 'client', 'account', 'profile', 'visitor'].includes(last)) return false;
  const named = last === 'owner' || [AUTHORS, AGENTS, PARTIES].some((set) => set.has(last));
  return named || (keyed && (CREATING.has(last) || last === 'user' || (role.length > 1 && isPersonNoun(last))));
}

/** A composite key is matched only when the table has its other columns too: half of one would take too much. */
export function edgeTo(from: Table, column: Column, role: string[], to: Table): Edge | undefined {
  const own =
    to.key.length === 1 ? to.key[0] : to.key.find((name) => name === column.name || stemOf(name).length === 0);
  const shared = to.key.filter((name) => name !== own);
  if (own === undefined || shared.some((name) => !from.columns.has(name))) return undefined;
  if (!['integer', 'decimal', 'uuid', 'text', 'binary', 'other'].includes(column.kind)) return undefined;
  if (column.array && shared.length > 0) return undefined;
  const edge = { from, columns: [...shared, column.name], to, key: [...shared, own], role, evidence: '' };
  return typesAgree(edge) || column.kind === 'text' ? edge : undefined;
}

const keyColumnOf = ({ to, key }: Edge): Column | undefined => to.columns.get(key.at(-1) ?? '');

function typesAgree(edge: Edge): boolean {
  const kinds = [edge.from.columns.get(edge.columns.at(-1) ?? '')?.kind, keyColumnOf(edge)?.kind];
  const among = (...allowed: string[]): boolean => kinds.every((kind) => allowed.includes(kind ?? ''));
  return kinds[0] === kinds[1] || kinds.includes('other') || among('integer', 'decimal') || among('uuid', 'text');
}

export const isConfirmed = ({ tried, found }: Overlap): boolean => found > 0 && found * 2 >= tried;
const isRefuted = ({ tried, found }: Overlap): boolean => tried > 0 && found === 0;

function withEvidence(edge: Edge, source: string, overlap: Overlap, doubt?: string): Edge {
  if (isConfirmed(overlap)) return { ...edge, evidence: `${source} and sampled values`, doubt };
  const missing = overlap.tried > 0 ? `most sampled values are not in ${edge.to.name}` : undefined;
  return { ...edge, evidence: `${source} and type`, doubt: doubt ?? missing };
}
