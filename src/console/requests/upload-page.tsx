import { type ReactNode, useRef, useState } from 'react';
import { Link } from 'wouter';
import type { ListPreview } from '../../api/schemas/lists.js';
import { countOf } from '../../count-of.js';
import { BYTE_ORDER_MARK, csvLine } from '../../reports/csv.js';
import { describeCounts } from '../../reports/wording.js';
import { call, type Query, withQuery } from '../server/call.js';
import { save } from '../server/download.js';
import { Button } from '../ui/button.js';
import { Input, TextArea } from '../ui/fields.js';
import { Form, type Values } from '../ui/form.js';
import { Empty } from '../ui/loaded.js';
import { Notice } from '../ui/notice.js';
import { Card, Facts, Meter, Page } from '../ui/page.js';
import { Table } from '../ui/table.js';
import { type RowLine, sendList } from './send-list.js';
import { SubjectFields } from './subject-fields.js';
import { TermFields, termsOf } from './term-fields.js';

const RESULTS = { already_requested: 'requested before', repeat: 'repeated in the list', refused: 'left out' };

interface Draft {
  /** A copy, since the file on disk may be saved again after its preview. */
  bytes: Blob;
  address: string;
  preview: ListPreview;
}

async function draftOf(values: Values): Promise<Draft> {
  const bytes = new Blob([(await values.file('file')?.arrayBuffer()) ?? '']);
  const reading: Query = {
    subject: values.text('subject'),
    sheet: values.text('sheet'),
    encoding: values.text('encoding'),
    column: values.text('column')?.split(/\s*\n\s*/),
  };
  const preview = await call<ListPreview>('POST', withQuery('/v1/lists/preview', reading), bytes);
  return { bytes, preview, address: withQuery('/v1/lists', { ...reading, ...termsOf(values) }) };
}

export function UploadPage(): ReactNode {
  const [draft, setDraft] = useState<Draft>();
  const edits = useRef(0);
  function discard(): number {
    setDraft(undefined);
    return ++edits.current;
  }
  async function check(values: Values): Promise<void> {
    const edit = discard();
    const made = await draftOf(values);
    if (edit === edits.current) setDraft(made);
  }
  return (
    <Page
      title="Upload a list"
      back={{ to: '/requests', label: 'Requests' }}
      lead="One request is made for each row. You will see how the file was read before anything is requested."
    >
      <div className="halves">
        <Card title="List">
          <Form action="Check the list" kind={draft ? 'plain' : 'primary'} submit={check} onChange={discard}>
            <SubjectFields kindOnly />
            <Input
              name="file"
              label="File"
              type="file"
              required
              hint="CSV or Excel (.xlsx), with headings that name the identifiers, such as email."
            />
            <TermFields />
            <details>
              <summary>If the file is not read correctly</summary>
              <div className="stack">
                <TextArea
                  name="column"
                  label="Headings"
                  placeholder="email=Contact address"
                  hint="One identifier=heading on each line."
                />
                <div className="fields">
                  <Input name="sheet" label="Sheet" />
                  <Input name="encoding" label="Encoding" placeholder="euc-kr" />
                </div>
              </div>
            </details>
          </Form>
        </Card>
        <div className="stack">
          <Card title="Preview">
            {draft ? <Confirmation {...draft} /> : <Empty title="No list yet">Checking a list requests nothing.</Empty>}
          </Card>
          {draft && <Refusals {...draft.preview} />}
        </div>
      </div>
    </Page>
  );
}

function Confirmation({ bytes, address, preview: { counts, header, people, subject } }: Draft): ReactNode {
  const lines = useRef<RowLine[]>([]);
  const [tally, setTally] = useState<Record<string, number>>();
  const [isDone, setDone] = useState(false);
  async function request(): Promise<void> {
    const seen: Record<string, number> = {};
    lines.current = [];
    await sendList(address, bytes, (rows) => {
      for (const row of rows) {
        lines.current.push(row);
        seen[row.result] = (seen[row.result] ?? 0) + 1;
      }
      setTally({ ...seen });
    });
    setDone(true);
  }
  const progress = describeCounts(tally, RESULTS);
  if (isDone) {
    return (
      <>
        <Notice tone="good" alert title="The list is taken in">
          {progress}.
        </Notice>
        <div className="row">
          <Link href="/requests" className="button primary">
            See the requests
          </Link>
          <Button onClick={() => saveResults(lines.current)}>Download each row’s result</Button>
        </div>
      </>
    );
  }
  const facts = (
    <div role="status">
      <Facts
        facts={[
          ['To erase', `${counts.person.toLocaleString('en')} (${subject})`],
          ['Repeats', counts.repeat && countOf(counts.repeat, 'row')],
          ['With errors', counts.refused && `${countOf(counts.refused, 'row')}, which will be left out`],
          ['Columns', header.columns.map(({ heading, identifier }) => `“${heading}” as ${identifier}`).join(', ')],
          ...people.map(({ row, identifiers }): [string, string] => [
            `Row ${row}`,
            Object.values(identifiers).join(', '),
          ]),
        ]}
      />
    </div>
  );
  if (counts.person === 0) return facts;
  return (
    <Form action={`Request ${countOf(counts.person, 'erasure')}`} kind="danger" submit={request}>
      {facts}
      {tally && (
        <div className="stack tight">
          <Meter parts={{ busy: lines.current.length }} whole={counts.person + counts.repeat + counts.refused} />
          <p className="muted small">{progress}. Keep this page open.</p>
        </div>
      )}
    </Form>
  );
}

function saveResults(lines: RowLine[]): void {
  const rows = lines.map((line) => [
    line.row,
    line.result,
    'id' in line ? line.id : undefined,
    'problem' in line ? line.problem.message : undefined,
  ]);
  save(
    new Blob([BYTE_ORDER_MARK, ...[['row', 'result', 'request', 'error'], ...rows].map(csvLine)], { type: 'text/csv' }),
    'list-results.csv',
  );
}

function Refusals({ refusals, counts }: ListPreview): ReactNode {
  if (refusals.length === 0) return null;
  return (
    <Card
      title="Rows with errors"
      aside={refusals.length < counts.refused && <span className="muted small">The first {refusals.length}</span>}
      flush
    >
      <Table
        rows={refusals}
        keyOf={({ row }) => row}
        columns={[
          { label: 'Row', cell: ({ row }) => row },
          { label: 'What is wrong', kind: 'wide', cell: ({ problem }) => problem.message },
        ]}
      />
    </Card>
  );
}
