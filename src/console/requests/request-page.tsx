import { ExternalLink } from 'lucide-react';
import type { ReactNode } from 'react';
import { useParams } from 'wouter';
import type { Erasure } from '../../api/schemas/erasures.js';
import { CertificateCard } from '../certificate/certificate-card.js';
import { path } from '../server/call.js';
import { useRead } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { Loaded } from '../ui/loaded.js';
import { Card, Facts, Page } from '../ui/page.js';
import { Problems } from '../ui/problems.js';
import { dayOf, Time } from '../ui/time.js';
import { IdentifiersCard } from './identifiers-card.js';
import { PlanCard } from './plan.js';
import { Deadline, explainState, isOpen, RequestLink, StateBadge, shortId } from './states.js';
import { StoresCard } from './stores-card.js';
import { Timeline, useTimeline } from './timeline.js';
import { useDecisions } from './use-decisions.js';

const BACK = { to: '/requests', label: 'Requests' };
const LIVE_MS = 1500;

export function RequestPage(): ReactNode {
  const { id = '' } = useParams();
  const request = useRead<Erasure>(path`/v1/erasures/${id}`, { every: LIVE_MS });
  const trouble = <Loaded query={request}>{() => null}</Loaded>;
  if (request.data) return <Request request={request.data} trouble={trouble} />;
  return (
    <Page title={`Request ${shortId(id)}`} back={BACK}>
      {trouble}
    </Page>
  );
}

function Request({ request, trouble }: { request: Erasure; trouble: ReactNode }): ReactNode {
  const may = useMay();
  const timeline = useTimeline(request.id, 2 * LIVE_MS, request.version);
  const { shown, buttons, notices } = useDecisions(request, timeline.data ?? []);
  const { id, state, problems, revision } = shown;
  return (
    <Page
      title={`Request ${shortId(id)}`}
      back={BACK}
      badge={
        <span role="status" className="row">
          <StateBadge state={state} />
        </span>
      }
      lead={explainState(shown)}
      actions={buttons}
    >
      {trouble}
      {notices}
      <Problems problems={problems} tone={state === 'blocked' ? 'bad' : 'warn'} />
      <div className="with-aside">
        <div className="stack">
          {revision !== undefined && may('certificates:read') && <CertificateCard id={id} latest={revision} />}
          {state === 'awaiting_approval' && may('erasures:plan') && <PlanCard id={id} />}
          <StoresCard request={shown} />
          <Card title="Timeline">
            <Loaded query={timeline}>{(entries) => <Timeline entries={entries} />}</Loaded>
          </Card>
        </div>
        <div className="stack">
          <IdentifiersCard key={String(isOpen(state))} request={request} />
          <Details request={shown} />
        </div>
      </div>
    </Page>
  );
}

function Details({ request }: { request: Erasure }): ReactNode {
  const { id, state, regulation, receivedAt, deadline, extended, duplicateOf, replayOf, followUpAt, temporalUrl } =
    request;
  return (
    <Card
      title="Details"
      aside={
        deadline &&
        isOpen(state) && (
          <span className="small">
            <Deadline {...request} />
          </span>
        )
      }
    >
      <Facts
        facts={[
          ['Received', receivedAt && <Time at={receivedAt} />],
          ['Deadline', deadline && `${dayOf(deadline)} (${regulation?.toUpperCase()}${extended ? ', extended' : ''})`],
          ['Requested by', request.requestedBy],
          ['Approved by', request.approvedBy],
          ['Duplicate of', duplicateOf && <RequestLink id={duplicateOf} />],
          ['Repeats', replayOf && <RequestLink id={replayOf} />],
          ['Next look', followUpAt && <Time at={followUpAt} day />],
          ['Full id', id && <code>{id}</code>],
        ]}
      />
      {temporalUrl && (
        <a className="button" href={temporalUrl} target="_blank" rel="noreferrer">
          Open in Temporal
          <ExternalLink />
        </a>
      )}
    </Card>
  );
}
