import type { Table } from '../../stores/schema.js';
import { canClear, type Edge, isNested, isUnique } from './edge.js';
import { isPersonNoun, personalColumns } from './personal.js';
import { roleOf, type Survey } from './survey.js';
import { isGroup, isPeopleTable, isStaff } from './table-kinds.js';
import { owned, restricted, staying, type Verdict } from './verdict.js';
import { BELONGINGS, DETAILS, GUEST_ROWS, USED } from './vocabulary.js';
import { endsWith, nounOf, startsWith, tableWords } from './words.js';

/** Decides a link to a row that is the subject's, but is no person: is this row a part of that one? */
export function judgePartLink(edge: Edge, survey: Survey): Verdict {
  const { from, to, foreignKey } = edge;
  if (isNested(edge)) return staying(edge, 'one value among several');
  if (from === to) return staying(edge, "a reply or a child may be someone else's");
  if (survey.subjects.has(from)) return staying(edge, "it is in a person's own row");
  if (isGroup(from) || isPeopleTable(from) || hasOwnPerson(from, survey))
    return apart(edge, "the row may be someone else's");
  const rivals = rivalParents(edge, survey);
  const named = [edge, ...survey.plainLinks(from)]
    .filter(isNamedAfter)
    .sort((a, b) => nameLength(b) - nameLength(a))[0];
  if (named?.to === to && isPlain(edge) && rivals.every((rival) => rival.to !== to))
    return owned(edge, `named as a part of ${to.name}`);
  const alternatives = [edge, ...rivals].every((link) => canClear(link) && link.foreignKey?.onDelete === 'cascade');
  if (rivals[0] && !alternatives) return apart(edge, `unsure: the row also hangs from ${rivals[0].to.name}`);
  if (named && named.to !== to && isGroup(named.to)) return apart(edge, `named as a part of ${named.to.name}`);
  if (edge.where) return owned(edge, 'the row is attached to it');
  if (from.key.length > 0 && from.key.every((name) => edge.columns.includes(name)))
    return owned(edge, "it is this table's key, so the row extends that one");
  if (survey.isTie(from)) return owned(edge, 'the row is only a tie to it');
  if (USED.has(nounOf(to)) || !isPlain(edge)) return apart(edge, 'unsure: the row may only use it');
  if (foreignKey?.onDelete === 'cascade') return owned(edge, 'the schema deletes it with that row');
  if (!canClear(edge)) return owned(edge, 'it cannot exist without that row');
  const only = survey.plainLinks(from).length === 1 && foreignKey?.onDelete !== 'set null';
  return only && survey.to(from).length === 0
    ? owned(edge, 'it hangs from nothing else')
    : apart(edge, 'it is optional');
}

/** Clearing a link changes someone else's row, so it takes a schema that allows the row to go on without it. */
function apart(edge: Edge, reason: string): Verdict {
  const optional = edge.foreignKey && edge.foreignKey.onDelete !== 'cascade' && canClear(edge);
  return optional ? staying(edge, reason) : restricted(edge, reason);
}

/** `order_id`, and not `featured_order_id`. */
function isPlain({ role, to }: Edge): boolean {
  const words = tableWords(to);
  return (
    role.length === 0 ||
    endsWith(words, role) ||
    startsWith(words, role) ||
    role.join('') === nounOf(to) ||
    role.join() === 'parent'
  );
}

const nameLength = ({ to }: Edge): number => tableWords(to).join('').length;

/** `order_items`, or Django's `shop_orderitem`, after `orders`. */
export function isNamedAfter({ from, to }: Edge): boolean {
  const [child, parent] = [tableWords(from), tableWords(to)];
  if (from === to) return false;
  const glued = parent.length > 1 && child.length === parent.length && child.join(' ').startsWith(parent.join(' '));
  return glued || startsWith(child, parent);
}

function hasOwnPerson(table: Table, survey: Survey): boolean {
  const isBystander = (link: Edge): boolean =>
    isStaff(link.to) || (roleOf(link) === 'agent' && !link.role.some((word) => word.startsWith('assign')));
  const linked = [...survey.personLinks(table), ...survey.strangerLinks(table)];
  // The other types of a polymorphic column are other rows, not a second owner of this one.
  const sameColumn = (link: Edge): boolean => link.where !== undefined && ['unknown', 'owner'].includes(roleOf(link));
  if (linked.some((link) => !isBystander(link) && !sameColumn(link))) return true;
  const ofGuests = GUEST_ROWS.has(nounOf(table)) || isPersonNoun(nounOf(table));
  const signed = [...table.columns.keys()].some((name) => /^(author|guest|commenter)(_?name)?$/i.test(name));
  return ofGuests && (signed || personalColumns(table).length > 0);
}

/** The row's other parents that may be a different person's, like the order of a line whose product is the subject's. */
function rivalParents(edge: Edge, survey: Survey): Edge[] {
  const above = new Set(survey.plainLinks(edge.to).map(({ to }) => to));
  return survey
    .plainLinks(edge.from)
    .filter(({ columns, to }) => columns.join() !== edge.columns.join() && to !== edge.from)
    .filter(({ to }) => !survey.isPerson(to) && !isPeopleTable(to) && (to === edge.to || !above.has(to)))
    .filter(({ to }) => isSomeones(to, survey));
}

export function isSomeones(table: Table, survey: Survey, visited = new Set<Table>()): boolean {
  if (visited.has(table) || isGroup(table)) return false;
  visited.add(table);
  if (hasOwnPerson(table, survey) || survey.from(table).some(({ identifier }) => identifier)) return true;
  return survey
    .plainLinks(table)
    .some(({ to }) => !survey.isPerson(to) && !isStaff(to) && isSomeones(to, survey, visited));
}

/** A link from the subject's row to something that is theirs, such as an address. */
export function isBelonging(edge: Edge, survey: Survey): boolean {
  const { from, to, columns } = edge;
  if (edge.doubt || edge.identifier || edge.where || isNested(edge) || from === to) return false;
  if (survey.isPerson(to) || isGroup(to) || isPeopleTable(to) || hasOwnPerson(to, survey)) return false;
  // A warehouse's address is the warehouse's, even when only one order was ever sent there.
  if (survey.plainLinks(to).some((link) => isGroup(link.to) || link.to === from || link.where)) return false;
  const personal = personalColumns(to).length > 0;
  if (tableWords(to).includes('avatar') || BELONGINGS.has(nounOf(to))) return true;
  if (DETAILS.has(nounOf(to)) && personal) return true;
  return isUnique(from, columns) && (DETAILS.has(nounOf(to)) || startsWith(tableWords(to), tableWords(from)));
}
