import type { Column } from '../../stores/schema.js';
import type { Replacements } from '../table-schema.js';
import { canClear, type Edge, isNested, isUnique } from './edge.js';
import { emailQualifier, looksPersonal } from './personal.js';
import { roleOf, type Survey } from './survey.js';
import { isGroup, isPeopleTable, isStaff } from './table-kinds.js';
import { owned, restricted, staying, type Verdict } from './verdict.js';
import { EXCHANGES, LENT, NOTICES, PERSONAS, RELATIONS } from './vocabulary.js';
import { nounOf, startsWith, tableWords, wordsOf } from './words.js';

/** Decides a link that points at a person. The first rule that applies wins, and the cautious ones come first. */
export function judgePersonLink(edge: Edge, survey: Survey): Verdict {
  const { from, to, columns } = edge;
  const role = roleOf(edge);
  if (survey.subjects.has(from) || from === to) return staying(edge, "it is in another person's own row");
  if (isNested(edge)) return staying(edge, 'one value among several');
  const acted = role === 'agent' || role === 'creator';
  if (isGroup(from) && !acted && !(role === 'self' && isUnique(from, columns)))
    return restricted(edge, 'other people share this, so hand it over first');
  if (from.key.length > 0 && from.key.every((name) => columns.includes(name)))
    return owned(edge, "it is this table's key, so the row extends theirs");
  if (isTieOfTheirs(edge, survey)) return owned(edge, 'the row is only a tie to them');
  if (role === 'agent') return staying(edge, 'they only acted on the row');
  if (role === 'creator') return staying(edge, 'they made the row, which need not make it theirs');
  const claims = claimsOn(edge, survey);
  if (role === 'unknown' && !(edge.where && claims.length === 0)) {
    if (edge.foreignKey?.onDelete === 'set null') return staying(edge, 'the schema keeps the row without them');
    return restricted(edge, 'unsure: the name does not say whose row this is');
  }
  return judgeRivals(edge, claims, survey) ?? judgeSoleClaim(edge, survey);
}

/** A bare row can still be one person's, like a role that someone else granted, so a tie needs one more sign. */
function isTieOfTheirs(edge: Edge, survey: Survey): boolean {
  const { from } = edge;
  const role = roleOf(edge);
  if (!survey.isTie(from) || survey.strangerLinks(from).length > 0 || role === 'creator' || edge.role.includes('by'))
    return false;
  const words = tableWords(from);
  const ends = survey.plainLinks(from).flatMap(({ columns }) => columns);
  const betweenPeople = survey.personLinks(from).some(({ columns }) => columns.join() !== edge.columns.join());
  const isPair = from.unique.some((set) => ends.every((name) => set.includes(name)));
  const listsThem = words.includes(edge.role.at(-1) ?? '') || words.includes('assignment');
  if (role === 'agent') return !betweenPeople && (isPair || listsThem);
  if (EXCHANGES.has(nounOf(from))) return false;
  return isPair || words.some((word) => RELATIONS.has(word)) || (!betweenPeople && (listsThem || role === 'self'));
}

/** Such as `moderator_ip` beside `moderator_id`: it is the mentioned person's, and goes with the link. */
export function companionsOf({ from, role, columns }: Edge): Replacements | undefined {
  const isCompanion = (column: Column): boolean => {
    const words = wordsOf(column.name);
    const personal = looksPersonal(from, column) || words.at(-1) === 'name';
    return (
      personal && startsWith(words, role) && column.nullable && !column.generated && !columns.includes(column.name)
    );
  };
  const names = [...from.columns.values()].filter(isCompanion).map(({ name }) => [name, null]);
  return names.length > 0 ? Object.fromEntries(names) : undefined;
}

/** The other columns that name someone whose row this might be. */
function claimsOn(edge: Edge, survey: Survey): Edge[] {
  return survey
    .personLinks(edge.from)
    .filter((link) => link.columns.join() !== edge.columns.join() && link.to !== link.from)
    .filter((link) => ['self', 'author', 'owner', 'party'].includes(roleOf(link)));
}

function judgeRivals(edge: Edge, claims: Edge[], survey: Survey): Verdict | undefined {
  const isEcho = (link: Edge): boolean => PERSONAS.has(nounOf(link.to)) && roleOf(link) === 'self';
  if (claims.length > 0 && isEcho(edge)) return restricted(edge, 'another column names the owner');
  const rivals = claims.filter((link) => !isEcho(link));
  if (rivals.length === 0) return undefined;
  if (isStaff(edge.to) && rivals.some(({ to }) => !isStaff(to))) return staying(edge, "staff worked on someone's row");
  if (!isStaff(edge.to) && rivals.every(({ to }) => isStaff(to))) return undefined;
  if (NOTICES.has(nounOf(edge.from))) {
    const receives = roleOf(edge) === 'self' || edge.role.some((word) => /^(recipient|receiver|to)$/.test(word));
    return receives ? owned(edge, 'it was sent to them') : staying(edge, "it is its recipient's");
  }
  // An ownedBy on any side would take the row from the other, so all sides get the same answer.
  const shareable = [edge, ...rivals].every((link) => canClear(link) && !link.doubt);
  if (shareable && !survey.hasMembers(edge.from))
    return { edge, kind: 'sharedBy', reason: 'two people have this row; it goes with the last of them' };
  return restricted(edge, 'two people have this row; make both columns nullable, then use sharedBy');
}

function judgeSoleClaim(edge: Edge, survey: Survey): Verdict {
  const { from, to, columns } = edge;
  const role = roleOf(edge);
  const strangers = survey.strangerLinks(from).filter((link) => !isStaff(link.to) && roleOf(link) !== 'agent');
  const hasEmail = [...from.columns.values()].some((column) => emailQualifier(column));
  if (isStaff(to) && (strangers.length > 0 || hasEmail)) return staying(edge, "staff worked on someone's row");
  if (strangers[0]) return restricted(edge, `unsure: the row also belongs to one of ${strangers[0].to.name}`);
  if (isPeopleTable(from) && !(role === 'self' && isUnique(from, columns))) {
    if (role === 'owner') return staying(edge, 'each row is another person, whom they look after');
    return restricted(edge, 'unsure: each row may be another person');
  }
  if (LENT.has(nounOf(from)) && canClear(edge)) return staying(edge, 'it is lent to them, and outlives them');
  if (role === 'owner') {
    const inGroup = survey.plainLinks(from).some((link) => isGroup(link.to) && !link.where);
    if (inGroup || survey.hasMembers(from)) return restricted(edge, 'other people share this, so hand it over first');
    if (edge.foreignKey?.onDelete === 'set null') return staying(edge, 'the schema keeps the row without them');
  }
  return owned(edge, role === 'unknown' ? 'the row is attached to them' : 'the name marks an owner');
}
