import type { Table } from '../../stores/schema.js';
import { oneOrList } from '../flow.js';
import { LINK_KINDS } from '../table-schema.js';
import type { Entry } from './outline.js';
import { fileColumns } from './personal.js';
import type { Verdict } from './verdict.js';
import { RECORDS_BY_LAW } from './vocabulary.js';
import { nounOf } from './words.js';

function linkEntry({ edge, reason, set }: Verdict): Entry {
  const { columns, to, key, identifier, where, path, evidence } = edge;
  const target = identifier
    ? { identifier }
    : { table: to.name, key: key.join() === to.key.join() ? undefined : oneOrList(key) };
  return { value: { column: oneOrList(columns), path, ...target, where, set }, beside: `${evidence}; ${reason}` };
}

export function linkEntries(verdicts: Verdict[]): Entry[] {
  return LINK_KINDS.flatMap((key) => {
    const children = verdicts.filter(({ kind }) => kind === key).map(linkEntry);
    return children.length > 0 ? [{ key, children }] : [];
  });
}

/** What a person should look at in a table that the draft adds. */
export function remarksOn(table: Table, erased: boolean, personal: string[]): string[] {
  const files = fileColumns(table);
  const remarks = [];
  if (personal.length > 0) remarks.push(`Looks personal${erased ? '' : ', and its rows stay'}: ${personal.join(', ')}`);
  if (erased && files.length > 0)
    remarks.push(`May name files, which go only if listed under files: ${files.join(', ')}`);
  if (erased && RECORDS_BY_LAW.has(nounOf(table))) remarks.push('The law may make you keep these: see retain.');
  return [...remarks, ...genericRelation(table)];
}

/** Django's type numbers differ between installations, so a draft cannot fill in `where`. */
export function genericRelation({ columns }: Table): string[] {
  const column = ['object_id', 'object_pk'].find((name) => columns.has(name));
  if (!column || !columns.has('content_type_id')) return [];
  return [`${column} can point at any table: link it with where: { content_type_id: N } for each type that matters.`];
}
