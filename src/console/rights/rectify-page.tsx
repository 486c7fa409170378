import { type ReactNode, useState } from 'react';
import type { Page as Items } from '../../api/schemas/common.js';
import { countOf } from '../../count-of.js';
import type { Rectification } from '../../rights/shapes.js';
import { SubjectFields, subjectOf } from '../requests/subject-fields.js';
import { change, useRead } from '../server/queries.js';
import { Input, Select } from '../ui/fields.js';
import { Form, type Values } from '../ui/form.js';
import { Loaded } from '../ui/loaded.js';
import { Notice } from '../ui/notice.js';
import { Card, Facts, Page } from '../ui/page.js';
import { Problems } from '../ui/problems.js';

const ENDINGS = {
  completed: ['good', 'Corrected, and read back'],
  running: ['busy', 'It is still running. The audit log will have the outcome.'],
  failed: ['bad', 'Not everything was corrected'],
} as const;

function Outcome({ state, changed, caches, notChanged, leftovers, problems }: Rectification): ReactNode {
  const [tone, title] = ENDINGS[state];
  const facts = [
    ...Object.entries(changed).map(([column, rows]): [string, string] => [column, countOf(rows, 'row')]),
    ...Object.entries(caches).map(([store, { dropped, renamed }]): [string, string] => [
      store,
      `${dropped} dropped, ${renamed} renamed`,
    ]),
  ];
  return (
    <Card title="Outcome">
      <Notice tone={tone} title={title} alert>
        {notChanged.length > 0 && `These have the old value, or may have: ${notChanged.join(', ')}.`}
      </Notice>
      <Problems problems={problems} tone="bad" />
      <Facts facts={facts} />
      <Problems problems={leftovers} tone="warn" />
    </Card>
  );
}

export function RectifyPage(): ReactNode {
  const fields = useRead<Items<{ fields: string[] }>>('/v1/rectifications/fields');
  const [result, setResult] = useState<Rectification>();
  async function submit(values: Values): Promise<void> {
    const set = { [values.exact('field')]: values.exact('set') };
    setResult(await change<Rectification>('POST', '/v1/rectifications', { ...subjectOf(values), set }));
  }
  return (
    <Page
      title="Corrections"
      lead="Change a value everywhere that the map ties it to a person. The audit log names the field, and never the value."
    >
      <Card title="Whose data, and what is right">
        <Loaded query={fields}>
          {({ items }) => (
            <Form action="Correct it" submit={submit} onChange={() => setResult(undefined)}>
              <SubjectFields />
              <Select
                name="field"
                label="Field to correct"
                options={[
                  ['', 'Choose one'],
                  ...[...new Set(items.flatMap((item) => item.fields))].map((name): [string, string] => [name, name]),
                ]}
                required
              />
              <Input name="set" label="New value" required />
            </Form>
          )}
        </Loaded>
      </Card>
      {result && <Outcome {...result} />}
    </Page>
  );
}
