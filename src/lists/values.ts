import { LIST_LIMITS } from './limits.js';
import { type Cell, type Refusal, visible } from './table.js';

/** From a cell to an identifier. What a spreadsheet may have changed is refused, as the change may be someone else's id. */

const AS_TEXT = 'Enter it again from its source as text: in a cell formatted as Text, or in a CSV as ="…".';

export const ROUNDED: Refusal = {
  code: 'rounded_id',
  message: `A spreadsheet may have rounded this long number. ${AS_TEXT}`,
};
export const REFORMATTED: Refusal = {
  code: 'reformatted_id',
  message: `A spreadsheet has made it a date or a formatted number. ${AS_TEXT}`,
};
export const NOT_A_VALUE: Refusal = {
  code: 'bad_value',
  message: 'It is an error, a truth value or a formula with no result. Put the identifier in its place.',
};
export const TOTAL: Refusal = {
  code: 'not_a_person',
  message: 'This looks like a total, a rule or a note. Remove the row.',
};
const GARBLED: Refusal = {
  code: 'garbled_text',
  message: 'Some of its letters were lost to a wrong encoding. Export the list again as UTF-8.',
};
const NOT_ONE_VALUE: Refusal = {
  code: 'bad_value',
  message: 'It is too long, or has several lines. Put one value in a cell.',
};
const NOT_AN_EMAIL: Refusal = { code: 'bad_value', message: 'It is not one email address. Correct it.' };

const NOTHING = /^(null|n\/a|nan|none|undefined|\\N|[-–—])$/i;
const SPREADSHEET_ERROR = /^(#(N\/A|NAME\?|[A-Z/0]+!|#+)|=[A-Z]+\(.*)$/;
const SCIENTIFIC = /^[-+]?\d+([.,]\d+e[-+]?|e[-+])\d+$/i;
const ZEROS_AFTER_FIFTEEN = /^-?[1-9]\d{14}0+$/;
const GROUPED = /^\d{1,3}([,.'’\s]\d{3})+([.,]\d\d?)?$/;
const SHORT_DATE = /^(\d\d?-[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d|\d\d?\/\d\d?\/\d{2,4})$/;
const WHOLE_WITH_DECIMALS = /^(-?\d+)[.,]00?$/;
const MARKED_AS_TEXT = /^="(.*)"$|^'([+\d]\d*)$/;
const MISREAD_UTF8 = /\ufffd|[ÂÃ][\u0080-\u00bf]|â€/;

/** Undefined where the cell gives nothing. `name` is the identifier's. */
export function identifierIn(cell: Cell | undefined, name: string): string | Refusal | undefined {
  if (cell?.fault) return cell.fault;
  const written = visible(cell?.text);
  const marked = MARKED_AS_TEXT.exec(written);
  const text = visible(marked ? (marked[1] ?? marked[2]) : written.replace(/^"(.*)"$/, '$1'));
  if (text === '' || (!marked && NOTHING.test(text))) return undefined;
  if (text.length > LIST_LIMITS.valueLength || /\p{Cc}/u.test(text)) return NOT_ONE_VALUE;
  if (MISREAD_UTF8.test(text)) return GARBLED;
  if (SPREADSHEET_ERROR.test(text)) return NOT_A_VALUE;
  if (/^e-?mail$/i.test(name)) return addressIn(text);
  if (SCIENTIFIC.test(text)) return ROUNDED;
  if (marked || cell?.type !== 'unknown') return text;

  const whole = WHOLE_WITH_DECIMALS.exec(text)?.[1];
  // With decimals it has been a float, whatever its last digits are.
  if (ZEROS_AFTER_FIFTEEN.test(text) || (whole && whole.length > 15)) return ROUNDED;
  if (SHORT_DATE.test(text) || (GROUPED.test(text) && !/phone|mobile/i.test(name))) return REFORMATTED;
  return whole ?? text;
}

function addressIn(text: string): string | Refusal {
  const address = (/^[^<>@]*<([^<>]*)>$/.exec(text)?.[1] ?? text).replace(/^mailto:/i, '');
  // What a code page cannot hold is saved as a question mark.
  if (address.includes('?')) return GARBLED;
  return /^[^\s@,;<>"]+@[^\s@,;<>"']+$/.test(address) ? address : NOT_AN_EMAIL;
}
