import { UNKNOWN_ENCODING } from '../lists/encoding.js';
import type { List } from '../lists/read-list.js';
import type { RowResult } from '../lists/request-list.js';
import type { Problem } from '../problem.js';
import { indent, table } from './output.js';

/** With where its request then stood, if that was waited for. */
export type ShownResult = RowResult & { state?: string; problems?: Problem[] };

const SEPARATORS: Record<string, string> = { ',': 'commas', ';': 'semicolons', '\t': 'tabs', '|': 'bars' };

function formOf({ about }: List): string {
  if (about.format === 'xlsx') return `the sheet "${about.sheet}"`;
  const encoding =
    about.encoding === UNKNOWN_ENCODING ? 'a code page that the identifiers do not depend on' : about.encoding;
  return `CSV with ${SEPARATORS[about.separator] ?? about.separator}, in ${encoding}`;
}

/** Values are shown only to a person who is being asked, never to a log. */
export function describePreview(list: List, showsValues: boolean): string {
  const { header, counts, people, refusals } = list;
  const names = header.columns.map(({ identifier }) => identifier);
  const used = header.columns.map(({ heading, identifier }) => `"${heading}" as ${identifier}`).join(', ');
  const sample = people.map(({ row, identifiers }) => [row, ...names.map((name) => identifiers[name])]);
  const unlisted = counts.refused - refusals.length;
  return [
    `Read ${formOf(list)}, with the header on row ${header.row}.`,
    `Using ${used}${header.ignored > 0 ? `; other columns left unread: ${header.ignored}` : ''}.`,
    ...(showsValues && sample.length > 0 ? ['', indent(table([['row', ...names], ...sample])), ''] : []),
    `To erase: ${counts.person}. Repeated: ${counts.repeat}. Refused: ${counts.refused}.`,
    ...refusals.map(({ row, problem }) => `  Row ${row}: ${problem.message}`),
    ...(unlisted > 0 ? [`  And ${unlisted} more.`] : []),
  ].join('\n');
}

export function describeResult(shown: ShownResult): string {
  const start = `Row ${shown.row}:`;
  if (shown.result === 'repeat') return `${start} repeats row ${shown.of}`;
  if (shown.result === 'refused') return `${start} refused (${shown.problem.code}) ${shown.problem.message}`;
  const standing = [shown.state ?? [], (shown.problems ?? []).map(({ code }) => code)].flat().join(': ');
  return `${start} ${shown.result.replace('_', ' ')} as ${shown.id}${standing && ` (${standing})`}`;
}
