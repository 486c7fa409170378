import { escapePattern } from '../escape-pattern.js';
import type { SubjectConfig } from '../map/schema.js';
import { isObject, parseJson, scalarText } from '../stores/json-path.js';
import { columnOf, type Table } from '../stores/schema.js';
import { foldEmail } from '../stores/values.js';
import type { Subject } from './job.js';

/** One of the subject's identifiers, as the sweep looks for it. */
export interface Needle {
  /** In lower case, for the store to narrow by. */
  fragment: string;
  /** Finds it as a whole value: not as part of a longer address, word or number. */
  whole: RegExp;
}

/** A shorter number turns up in any text by chance. */
const LEAST_DIGITS = 7;

export function needlesOf(subject: Subject, config: SubjectConfig, shape?: Table): Needle[] {
  const needles = Object.entries(subject.identifiers).flatMap(([name, values]) => {
    const column = config.identifiers[name] ?? '';
    if (shape?.key.includes(column) && name !== 'email') return [];
    const anyCase = shape && columnOf(shape, column)?.kind === 'uuid';
    return values.flatMap((value) => {
      if (name === 'email')
        return [foldEmail(value), encodeURIComponent(foldEmail(value))].map((text) => needle(text, true));
      return /^\d+$/.test(value) && value.length < LEAST_DIGITS ? [] : [needle(value.trim(), false, anyCase)];
    });
  });
  return [...new Map(needles.map((item) => [String(item.whole), item])).values()];
}

/** Scripts that put no space between an address or a number and the words around it. */
const UNSPACED = /[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Hangul}\p{sc=Thai}]/u;

/** What would make a value that starts or ends with this character part of a longer one. */
function wordBeside(edge = ''): string {
  const word = '[\\p{L}\\p{N}\\p{M}]';
  return UNSPACED.test(edge) ? word : `(?:(?!${UNSPACED.source})${word})`;
}

function needle(text: string, email: boolean, anyCase = email): Needle {
  const [left, right] = [wordBeside([...text][0]), wordBeside([...text].at(-1))];
  const before = `(?<!${left}|_|${left}[.+'-]${email ? '' : `|${left}@`})`;
  const after = `(?!${right}|[.-]${right}${email ? '' : `|[_@]${right}`})`;
  return {
    fragment: text.toLowerCase(),
    whole: new RegExp(before + escapePattern(text) + after, anyCase ? 'iu' : 'u'),
  };
}

/** The text of a cell with its JSON escapes undone, so that `\n` before an address does not hide it. */
export function plainText(cell: string): string {
  const document = cell.includes('\\') && /^\s*["[{]/.test(cell) ? parseJson(cell) : undefined;
  const strings = (node: unknown): string[] => {
    if (Array.isArray(node)) return node.flatMap(strings);
    return isObject(node) ? Object.entries(node).flat().flatMap(strings) : [plainText(scalarText(node) ?? '')];
  };
  return document === undefined ? cell : strings(document).join('\n');
}
