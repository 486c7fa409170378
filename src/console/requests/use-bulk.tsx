import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import type { BulkResult, DecisionBody, Erasure } from '../../api/schemas/erasures.js';
import { countOf } from '../../count-of.js';
import type { DecisionName } from '../../workflows/messages.js';
import { call } from '../server/call.js';
import { queries } from '../server/queries.js';
import { useCaller, useMay } from '../session/caller.js';
import { Button } from '../ui/button.js';
import { FormButton } from '../ui/dialog.js';
import { Badge, Notice } from '../ui/notice.js';
import { Card } from '../ui/page.js';
import { type Column, Table } from '../ui/table.js';
import { DECISION_NAMES, DECISIONS, DecisionFields, decisionOf, expected } from './decisions.js';
import { isOpen, RequestLink, STATES, shortId } from './states.js';

interface Batch {
  name: DecisionName;
  body: DecisionBody;
  requests: Erasure[];
}

interface Bulk {
  columns: Column<Erasure>[];
  bar: ReactNode;
  results: ReactNode;
  shown(request: Erasure): Erasure;
}

/** A request is decided at the version at which it was ticked, and only while its row is on the screen. */
export function useBulk(rows: Erasure[]): Bulk {
  const { actor } = useCaller();
  const may = useMay();
  const [ticked, setTicked] = useState<Erasure[]>([]);
  const {
    mutate,
    reset,
    isPending,
    data,
    error,
    variables: sent,
  } = useMutation({
    mutationFn: ({ name, body, requests }: Batch) =>
      call<BulkResult>('POST', `/v1/decisions/${name}`, {
        ...body,
        requests: requests.map(({ id, version }) => ({ id, ifVersion: version })),
      }),
    onSettled: () => queries.invalidateQueries(),
  });

  const among = (requests: Erasure[]) => (request: Erasure) => requests.some(({ id }) => id === request.id);
  const chosen = ticked.filter(among(rows));
  const open = rows.filter(({ state }) => isOpen(state));
  const all = open.length > 0 && open.every(among(chosen));
  const toggle = (request: Erasure): void =>
    setTicked(among(chosen)(request) ? chosen.filter(({ id }) => id !== request.id) : [...chosen, request]);

  const column: Column<Erasure> = {
    label: 'Select',
    kind: 'select',
    heading: (
      <input
        type="checkbox"
        aria-label="Select all open requests on this page"
        checked={all}
        onChange={() => setTicked(all ? [] : open)}
      />
    ),
    cell: (request) => (
      <input
        type="checkbox"
        aria-label={`Select ${shortId(request.id)}`}
        disabled={!isOpen(request.state) && !among(chosen)(request)}
        checked={among(chosen)(request)}
        onChange={() => toggle(request)}
      />
    ),
  };

  const bar = chosen.length > 0 && (
    <div className="card-head">
      <strong>{chosen.length} selected</strong>
      <div className="row">
        {DECISION_NAMES.filter((name) => chosen.some(({ allowed }) => allowed.includes(name))).map((name) => {
          const { label, action, consequence, danger } = DECISIONS[name];
          return (
            <FormButton
              key={name}
              kind="slight"
              title={`${label}: ${countOf(chosen.length, 'request')}`}
              lead={consequence}
              {...{ label, action, danger }}
              submit={async (values) => {
                mutate({ name, body: await decisionOf(name, values), requests: chosen });
                setTicked([]);
              }}
            >
              <DecisionFields name={name} />
            </FormButton>
          );
        })}
      </div>
    </div>
  );

  const dismiss = (
    <Button kind="slight" onClick={reset}>
      Dismiss
    </Button>
  );
  return {
    columns: DECISION_NAMES.some((name) => may(`erasures:${name}`)) ? [column] : [],
    bar,
    results: error ? (
      <Notice tone="bad" alert title={`“${DECISIONS[sent.name].label}” was not confirmed`} aside={dismiss}>
        {error.message}
      </Notice>
    ) : (
      data && <Results name={sent.name} results={data.results} aside={dismiss} />
    ),
    shown: (request) =>
      isPending && among(sent.requests)(request) && request.allowed.includes(sent.name)
        ? expected(request, sent.name, actor)
        : request,
  };
}

function Results({ name, results, aside }: BulkResult & { name: DecisionName; aside: ReactNode }): ReactNode {
  const why = ({ error }: BulkResult['results'][number]): string => {
    const current = error?.code === 'outdated' && (error.current as Erasure | undefined);
    if (!current) return error?.detail ?? `${DECISIONS[name].done}.`;
    const approval = current.approvedBy ? `, approved by ${current.approvedBy}` : '';
    return `It changed after you selected it. It is now “${STATES[current.state].label}”${approval}.`;
  };
  return (
    <div role="status">
      <Card
        title={`${DECISIONS[name].label}: ${results.filter(({ ok }) => ok).length} of ${results.length} done`}
        aside={aside}
        flush
      >
        <Table
          rows={results}
          keyOf={({ id }) => id}
          columns={[
            { label: 'Request', cell: ({ id }) => <RequestLink id={id} /> },
            { label: 'Result', cell: ({ ok }) => <Badge tone={ok ? 'good' : 'bad'}>{ok ? 'Done' : 'Refused'}</Badge> },
            { label: 'Why', kind: 'wide', cell: why },
          ]}
        />
      </Card>
    </div>
  );
}
