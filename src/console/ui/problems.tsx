import type { ReactNode } from 'react';
import type { Problem } from '../../api/schemas/common.js';
import { placeOf, wordsFor } from '../../reports/wording.js';
import { Notice, type Tone } from './notice.js';

const TITLES: Record<string, string> = {
  ambiguous_subject: 'More than one person matches',
  bad_identifier: 'The identifier is not valid',
  bad_map: 'The data map has a mistake',
  bad_replacement: 'A replacement value would not fit',
  dangling_link: 'A record would be left pointing at nothing',
  deadline_overrun: 'The deadline would be missed',
  hidden_rows: 'Some records are hidden from Efface',
  missing_index: 'Erasure may be slow here',
  missing_rights: 'Efface lacks the rights that it needs',
  no_worker: 'Nothing is working on requests',
  processor_failed: 'A processor reported a failure',
  processor_overdue: 'A processor has not answered in time',
  processor_refused: 'A processor refused',
  protected_subject: 'This record is protected',
  residue_found: 'A stray copy was found',
  restricted: 'Something depends on this person',
  still_present: 'The data keeps coming back',
  store_unreachable: 'A system cannot be reached',
  uncovered_link: 'The map misses a link',
  undecided_column: 'The map does not decide a column',
  undecided_table: 'The map does not decide a table',
};

export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export const problemTitle = (code: string): string => capitalized(wordsFor(TITLES, code));

/** The server's message gives the cause and then the remedy. */
export function Problems({ problems, tone }: { problems: Problem[]; tone: Tone }): ReactNode {
  return problems.map((problem) => (
    <Notice key={JSON.stringify(problem)} tone={tone} title={problemTitle(problem.code)}>
      <p>{problem.message}</p>
      {problem.fix && <pre>{problem.fix}</pre>}
      <p className="muted small">
        {placeOf(problem)} {problem.store && '· '}
        <code>{problem.code}</code>
      </p>
    </Notice>
  ));
}
