import type { CertificatePayload, NotCovered, Outcome, StoreReport } from '../certificate.js';
import { countOf } from '../count-of.js';

// A certificate in plain words, for the PDF and the console alike. It runs in browsers, so it imports nothing of Node's.

export const OUTCOMES: Record<Outcome, { label: string; meaning: string }> = {
  erased: { label: 'Erased', meaning: 'We looked again afterwards: the data is gone, or made anonymous.' },
  retained: { label: 'Partly kept', meaning: 'Some data is kept, on the basis given here.' },
  recoverable: { label: 'Recoverable', meaning: 'The data is out of use, but could still be restored from a copy.' },
  attested: { label: 'Reported erased', meaning: 'We were told that it is erased, and could not look for ourselves.' },
  notified: { label: 'Told to erase', meaning: 'They were asked to erase it, and give no confirmation.' },
  waived: {
    label: 'Waived',
    meaning: 'Someone decided to go on although this was not finished. Data may remain here.',
  },
};

const COUNTS: Record<string, string> = {
  anonymized: 'made anonymous',
  retained: 'kept',
  unlinked: 'unlinked from other people’s records',
  shared: 'left because others share them',
  protected: 'left because they are protected',
  absent: 'already gone',
  unmatched: 'not matched to a file',
  keys: 'cache entries removed',
  members: 'set members removed',
  destroyed: 'keys destroyed',
};

const GAPS: Record<string, string> = {
  undecided_table: 'No decision has been made on whether this table holds personal data',
  undecided_column: 'No decision has been made on whether this column holds personal data',
  unseen_field: 'No document has this field, so nothing was found by it. Its name may be misspelt',
  not_swept: 'It could not be searched for stray copies',
  residue_found: 'Copies of an identifier were found here and were not removed',
  store_not_visited: 'This system was not part of the erasure',
  unsure_holder: 'An account with the same id and email appeared later. It may be a new one, so it was left',
  unmatched_file: 'It names files that could not be located',
  missing_manifest: 'A list of files was missing, so the files that it named are unknown',
  manifest_without_list: 'A list of files could not be read',
};

export const SWEEPS: Record<CertificatePayload['sweep'], string> = {
  clean: 'The databases were also searched for stray copies of the identifiers, and none was found.',
  residue: 'A search of the databases found stray copies of the identifiers, which were not removed.',
  off: 'The databases were not searched for stray copies of the identifiers.',
  none: 'There was no identifier, such as an email address, with which to search for stray copies.',
};

/** A code that this release has no words for is still readable. */
export function wordsFor(words: Record<string, string>, code: string): string {
  return (Object.hasOwn(words, code) && words[code]) || code.replaceAll('_', ' ');
}

export function describeCounts(counts: Record<string, number> = {}, words = COUNTS): string {
  return Object.entries(counts)
    .flatMap(([name, count]) => (count > 0 ? [`${count.toLocaleString('en')} ${wordsFor(words, name)}`] : []))
    .join(', ');
}

/** In UTC, so that every reader of a certificate sees the same day. */
export function utcDay(time: string): string {
  return new Date(time).toLocaleDateString('en-GB', { dateStyle: 'long', timeZone: 'UTC' });
}

export function placeOf({ store, table, column }: Pick<NotCovered, 'store' | 'table' | 'column'>): string {
  return [store, table, column].filter(Boolean).join(' › ');
}

export function describeGap({ code, count }: NotCovered): string {
  return `${wordsFor(GAPS, code)}${count === undefined ? '' : ` (${count.toLocaleString('en')})`}.`;
}

interface Verdict {
  headline: string;
  summary: string;
  /** Nothing remains, is unconfirmed or is left out. */
  whole: boolean;
}

/** What a reader who goes no further should know. It never claims more than the entries do. */
export function verdictOf({ stores, final, notCovered }: CertificatePayload): Verdict {
  const among = (...outcomes: Outcome[]): number => stores.filter(({ outcome }) => outcomes.includes(outcome)).length;
  const sentence = (count: number, text: string): string =>
    count === 0
      ? ''
      : text.replace('#', count === stores.length && count > 1 ? `all ${count} systems` : countOf(count, 'system'));
  const summary = [
    sentence(among('erased'), 'The data was erased from #, and checked afterwards.'),
    sentence(among('attested'), 'It was reported erased from #.'),
    sentence(among('notified'), 'Erasure was asked of #, with no confirmation.'),
    sentence(among('retained'), 'Some is kept in #, on a stated basis.'),
    sentence(among('recoverable'), 'It could still be restored in #.'),
    sentence(among('waived'), 'Erasure was waived for #, where data may remain.'),
    notCovered.length > 0 ? 'What this certificate does not cover is listed below.' : '',
  ];
  const whole = final && among('notified') === 0 && notCovered.length === 0;
  const reservation = final ? 'not confirmed everywhere' : 'with exceptions';
  const headline = whole ? 'Erasure complete' : `Erasure carried out, ${reservation}`;
  return { headline, summary: summary.filter(Boolean).join(' '), whole };
}

export function factsOf(certificate: CertificatePayload): [string, string][] {
  const { request, subject, regulation, receivedAt, deadline, issuedAt, revision, final } = certificate;
  return [
    ['Request', request],
    ['Concerns', `One ${subject.kind}, who is not named here`],
    ['Received', utcDay(receivedAt)],
    ['Deadline', `${utcDay(deadline)}, under the ${regulation.toUpperCase()}`],
    ['Issued', `${utcDay(issuedAt)} (revision ${revision}, ${final ? 'final' : 'not final'})`],
  ];
}

export function detailsOf(report: StoreReport): [string, string][] {
  const { outcome, counts, until, basis, by, reason, method, verified, erasure, notes = [], at } = report;
  const details: [string, string | undefined][] = [
    ['Records', describeCounts(counts) || (outcome === 'erased' ? 'None was found' : undefined)],
    ['Until', until && utcDay(until)],
    ['Basis', basis],
    [outcome === 'waived' ? 'Waived by' : 'Reported by', by],
    ['Reason', reason],
    ['Method', method === 'none' ? undefined : `${method}${erasure === 'physical' ? ' (physical erasure)' : ''}`],
    ['Check', verified],
    ['Date', utcDay(at)],
    ...notes.map((note): [string, string] => ['Note', note]),
  ];
  return details.filter((detail): detail is [string, string] => Boolean(detail[1]));
}
