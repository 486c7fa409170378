import { canClear, type Edge, isNested } from './edge.js';
import { isNamedAfter, isSomeones } from './judge-part.js';
import { roleOf, type Survey } from './survey.js';
import { isGroup, isPeopleTable, isStaff } from './table-kinds.js';
import { owned, restricted, staying, type Verdict } from './verdict.js';
import { OWN_ADDRESS, SUPPRESSIONS } from './vocabulary.js';
import { nounOf, tableWords } from './words.js';

/** Room for a made-up address under `.invalid`. */
const EMAIL_LENGTH = 40;

/** Decides a column that holds a copy of the subject's email, or of another identifier. */
export function judgeIdentifier(edge: Edge, survey: Survey): Verdict[] {
  const { from } = edge;
  if (isNested(edge)) return [staying(edge, 'one value among several')];
  if (tableWords(from).some((word) => SUPPRESSIONS.has(word)))
    return [restricted(edge, 'unsure: forgetting that an address is blocked would unblock it')];
  const ofGroup = survey.plainLinks(from).some((link) => isGroup(link.to) && isNamedAfter(link));
  if (isGroup(from) || nounOf(from) === 'setting' || (ofGroup && nounOf(from) === 'email'))
    return [staying(edge, "the row is a business's or a group's")];
  if (!isOwnAddress(edge)) return [scrubbed(edge, 'it names someone other than the owner of the row')];
  const isAccount = isStaff(from) || survey.to(from).length > 0;
  if (isPeopleTable(from) && isAccount && !survey.isPerson(from))
    return [restricted(edge, 'unsure: the same person in another capacity; consider a subject of its own')];
  // A parcel sent to the subject is still a part of someone else's order.
  const owners = survey.plainLinks(from).filter((link) => {
    if (link.to === from || isStaff(link.to)) return false;
    if (!survey.isPerson(link.to) && !isPeopleTable(link.to)) return isSomeones(link.to, survey);
    return !['agent', 'creator'].includes(roleOf(link));
  });
  const addresses = survey.from(from).filter((link) => link.identifier === edge.identifier && !isNested(link));
  const hasSender = addresses.some(({ role }) => role.includes('from') || role.includes('sender'));
  if (hasSender || addresses.filter(isOwnAddress).length > 1) return [scrubbed(edge, 'two people have this row')];
  if (owners.length === 0) return [owned(edge, 'the row is about whoever has this address')];
  const elsewhere = scrubbed(edge, "in someone else's row, only the address goes");
  if (!owners.every((link) => canClear(link) && link.columns.length === 1 && !link.where)) return [elsewhere];
  const where = Object.fromEntries(owners.map(({ columns }) => [columns[0] ?? '', null]));
  return [owned({ ...edge, where }, 'a row with no account is theirs by its address'), elsewhere];
}

function isOwnAddress({ role, to, from }: Edge): boolean {
  return role.every((word) => OWN_ADDRESS.has(word) || word === nounOf(to) || word === nounOf(from));
}

/** An email that cannot be null can still be replaced. */
function scrubbed(edge: Edge, reason: string): Verdict {
  const column = edge.from.columns.get(edge.columns[0] ?? '');
  const replaceable =
    column?.kind === 'text' &&
    edge.identifier?.endsWith('.email') &&
    (column.maxLength ?? Infinity) >= EMAIL_LENGTH &&
    !column.generated &&
    !edge.from.key.includes(column.name) &&
    !edge.from.foreignKeys.some(({ columns }) => columns.includes(column.name));
  if (canClear(edge) || !replaceable) return staying(edge, reason);
  return { edge, kind: 'mentions', reason, set: { [column.name]: 'email' } };
}
