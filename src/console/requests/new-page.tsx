import { type ReactNode, useRef, useState } from 'react';
import { useLocation } from 'wouter';
import type { Accepted, Plan } from '../../api/schemas/erasures.js';
import { call, path } from '../server/call.js';
import { change } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { Form, type Values } from '../ui/form.js';
import { Empty } from '../ui/loaded.js';
import { Notice } from '../ui/notice.js';
import { Card, Facts, Page } from '../ui/page.js';
import { PlanView } from './plan.js';
import { type Subject, SubjectFields, subjectOf, useSubjects } from './subject-fields.js';
import { TermFields, type Terms, termsOf } from './term-fields.js';

interface Draft {
  asked: Subject & Terms;
  /** Absent for someone who may request but not plan. */
  plan?: Plan;
  /** Sending the draft again, after an answer was lost, makes no second request. */
  key: string;
}

export function NewPage(): ReactNode {
  const may = useMay();
  const [draft, setDraft] = useState<Draft>();
  const edits = useRef(0);
  async function preview(values: Values): Promise<void> {
    const [subject, edit] = [subjectOf(values), edits.current];
    const plan = may('erasures:plan') ? await call<Plan>('POST', '/v1/plans', subject) : undefined;
    const key = crypto.getRandomValues(new Uint32Array(4)).join('-');
    // A plan must never stand beside a form that names someone else.
    if (edit === edits.current) setDraft({ asked: { ...subject, ...termsOf(values) }, plan, key });
  }
  function discard(): void {
    edits.current++;
    setDraft(undefined);
  }
  return (
    <Page
      title="New request"
      back={{ to: '/requests', label: 'Requests' }}
      lead="Say who is to be erased. You will see what would go before anything is requested."
    >
      <div className="halves">
        <Card title="Who">
          <Form action="Show the plan" kind={draft ? 'plain' : 'primary'} submit={preview} onChange={discard}>
            <SubjectFields />
            <TermFields />
          </Form>
        </Card>
        <div aria-live="polite">
          <Card title="Plan">
            {draft ? (
              <Confirmation {...{ draft }} />
            ) : (
              <Empty title="No plan yet">One identifier is enough. Making a plan only reads.</Empty>
            )}
          </Card>
        </div>
      </div>
    </Page>
  );
}

function Confirmation({ draft: { asked, plan, key } }: { draft: Draft }): ReactNode {
  const [, navigate] = useLocation();
  const policy = useSubjects().data?.policy;
  async function request(): Promise<void> {
    const { id } = await change<Accepted>('POST', '/v1/erasures', asked, { 'idempotency-key': key });
    navigate(path`/requests/${id}`);
  }
  const grace = asked.grace ?? policy?.grace ?? '';
  const timing = /^0\D*$/.test(grace)
    ? 'starts at once, and cannot be undone'
    : 'starts after the grace period, and can be cancelled until then';
  return (
    <Form action="Request erasure" kind="danger" submit={request}>
      <Facts facts={Object.entries(asked.identifiers)} />
      {!plan && (
        <Notice tone="warn">You do not have the right to see plans, so check the identifiers with care.</Notice>
      )}
      {plan && <PlanView plan={plan} />}
      <p className="muted">
        {policy?.approval === 'required' ? 'Once someone else has approved it, erasure' : 'Erasure'} {timing}.
      </p>
    </Form>
  );
}
