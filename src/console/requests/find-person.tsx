import { type ReactNode, useState } from 'react';
import type { SubjectReport } from '../../reports/shapes.js';
import { call } from '../server/call.js';
import { Button } from '../ui/button.js';
import { Dialog, FormButton } from '../ui/dialog.js';
import { Reason } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { Empty } from '../ui/loaded.js';
import { Table } from '../ui/table.js';
import { Time } from '../ui/time.js';
import { RequestLink, StateBadge } from './states.js';
import { SubjectFields, subjectOf } from './subject-fields.js';

/** A form and not a filter, since a filter would put the identifier in the address. */
export function FindPerson(): ReactNode {
  const [found, setFound] = useState<SubjectReport>();
  const close = (): void => setFound(undefined);
  const find = async (values: Values): Promise<void> =>
    setFound(await call('POST', '/v1/reports/subject', { ...subjectOf(values), reason: values.text('reason') }));
  return (
    <>
      <FormButton
        label="Find a person"
        title="Find a person’s requests"
        lead="This tells who a request is about, so the audit log will show that you looked, and why."
        action="Find"
        submit={find}
      >
        <SubjectFields />
        <Reason required />
      </FormButton>
      {found && (
        <Dialog title="Their requests" onClose={close}>
          <Table
            rows={found.items}
            keyOf={({ id }) => id}
            empty={
              <Empty title="None was found">
                Cancelled requests are not found, since Efface forgets whom they were about.
              </Empty>
            }
            columns={[
              { label: 'Request', cell: ({ id }) => <RequestLink id={id} /> },
              { label: 'State', cell: ({ state }) => <StateBadge state={state} /> },
              { label: 'Received', cell: ({ receivedAt }) => <Time at={receivedAt} day /> },
            ]}
          />
          <div className="form-foot">
            <Button onClick={close}>Close</Button>
          </div>
        </Dialog>
      )}
    </>
  );
}
