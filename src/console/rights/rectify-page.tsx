import { type ReactNode, useState } from 'react';
import type { Page as Items } from '../../api/schemas/common.js';
import { countOf } from '../../count-of.js';
import type { Rectification } from '../../rights/shapes.js';
import { SubjectFields, subjectOf } from '../requests/subject-fields.js';
import { path } from '../server/call.js';
import { change, useRead } from '../server/queries.js';
import { Choices, Input, Select } from '../ui/fields.js';
import { Form, type Values } from '../ui/form.js';
import { Loaded } from '../ui/loaded.js';
import { Notice } from '../ui/notice.js';
import { Card, Facts, Page } from '../ui/page.js';
import { Problems } from '../ui/problems.js';

const ENDINGS = {
  completed: ['good', 'Corrected, and read back'],
  running: ['busy', 'It is still running'],
  failed: ['bad', 'Not everything was corrected'],
} as const;

function Outcome({ state, changed, caches, moved, notChanged, leftovers, problems }: Rectification): ReactNode {
  const [tone, title] = ENDINGS[state];
  const facts = [
    ...Object.entries(changed).map(([column, rows]): [string, string] => [column, countOf(rows, 'row')]),
    ...Object.entries(caches).map(([store, { dropped, renamed }]): [string, string] => [
      store,
      `${dropped} dropped, ${renamed} renamed`,
    ]),
    ...Object.entries(moved).map(([store, files]): [string, string] => [store, `${countOf(files, 'file')} moved`]),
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

function Followed({ started }: { started: Rectification }): ReactNode {
  const enabled = started.state === 'running';
  const { data = started } = useRead<Rectification>(path`/v1/rectifications/${started.id}`, { every: 3000, enabled });
  return <Outcome {...data} />;
}

export function RectifyPage(): ReactNode {
  const fields = useRead<Items<{ fields: string[] }>>('/v1/rectifications/fields');
  const [result, setResult] = useState<Rectification>();
  async function submit(values: Values): Promise<void> {
    const set = { [values.exact('field')]: values.exact('set') };
    const moveFiles = values.all('moveFiles').length > 0;
    setResult(await change<Rectification>('POST', '/v1/rectifications', { ...subjectOf(values), set, moveFiles }));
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
              <Choices
                name="moveFiles"
                label="Files that are named after the old value"
                options={[['yes', 'Move them to the new name']]}
              />
            </Form>
          )}
        </Loaded>
      </Card>
      {result && <Followed started={result} />}
    </Page>
  );
}
