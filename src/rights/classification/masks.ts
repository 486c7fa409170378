import { type Mask, marksOn } from '../../map/rights-schema.js';
import { type ErasureMap, rowsConfigOf } from '../../map/schema.js';

const MARK = '•••';

function lastDigits(value: string, count: number, ofAtLeast: number): string {
  const digits = value.replace(/\D/g, '');
  return MARK + (digits.length >= ofAtLeast ? digits.slice(-count) : '');
}

const initial = (word: string): string => ([...word].length > 2 ? [...word][0] : '') + MARK;

/** None shows the length, and a value of another form shows nothing. */
const MASKERS: Record<Mask, (value: string) => string> = {
  email(value) {
    const [, local, ending = ''] = /^([^@]+)@[^@]*?(\.[a-z]{2,4})?$/i.exec(value) ?? [];
    return local ? `${initial(local)}@${MARK}${ending}` : MARK;
  },
  phone: (value) => lastDigits(value, 2, 7),
  card: (value) => (/^[\d -]+$/.test(value) ? lastDigits(value, 4, 12) : MARK),
  name: (value) => value.split(/\s+/, 3).map(initial).join(' '),
};

export function masked(mask: Mask, value: string): string {
  return MASKERS[mask](value.trim());
}

/** An identifier as its column's marks allow it to be shown. `usual` is how it is shown where they do not say. */
export function shownIdentifier(
  map: ErasureMap,
  { kind, name, value }: { kind: string; name: string; value: string },
  usual: (value: string) => string,
  revealed = false,
): string {
  const home = map.subjects[kind];
  const table = home && rowsConfigOf(map, home.store)?.tables[home.table];
  const marks = marksOn(table ?? {}, home?.identifiers[name] ?? '');
  if (marks.secret) return MARK;
  if (marks.class === 'restricted') return marks.mask ? masked(marks.mask, value) : MARK;
  if (revealed || marks.class === 'public') return value;
  return marks.mask ? masked(marks.mask, value) : usual(value);
}
