import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useEffect, useState } from 'react';
import type { DecisionBody, Erasure } from '../../api/schemas/erasures.js';
import type { AuditEntry } from '../../api/schemas/evidence.js';
import type { DecisionName } from '../../workflows/messages.js';
import { describeEvent } from '../records/events.js';
import { call, path, Refused } from '../server/call.js';
import { queries } from '../server/queries.js';
import { useCaller } from '../session/caller.js';
import { Button } from '../ui/button.js';
import { Dialog } from '../ui/dialog.js';
import { Form, type Values } from '../ui/form.js';
import { Notice } from '../ui/notice.js';
import { toast } from '../ui/toasts.js';
import { DECISION_NAMES, DECISIONS, DecisionFields, decisionOf, expected } from './decisions.js';
import { STATES, shortId } from './states.js';

/** What the person had before them when they chose to decide. The server refuses the decision if that has changed. */
interface Intent {
  name: DecisionName;
  seen: Erasure;
  /** Of the last entry in the timeline. */
  seenSequence: number;
  body?: DecisionBody;
}

const SETTLING_MS = 3000;

interface Decisions {
  /** With a decision that is on its way laid over it. Rolling back is only taking that off again. */
  shown: Erasure;
  buttons: ReactNode;
  notices: ReactNode;
}

export function useDecisions(request: Erasure, timeline: AuditEntry[]): Decisions {
  const { actor } = useCaller();
  const [intent, setIntent] = useState<Intent>();
  const address = path`/v1/erasures/${request.id}`;
  const adopt = async (current: unknown): Promise<void> => {
    await queries.cancelQueries({ queryKey: [address] });
    if (current) queries.setQueryData([address], current);
    void queries.invalidateQueries();
  };
  const {
    mutate,
    reset,
    isPending,
    data: answered,
    error,
    variables: sent,
  } = useMutation({
    mutationFn: ({ name, seen, body }: Intent) =>
      call<Erasure>('POST', `${address}/${name}`, { ...body, ifVersion: seen.version }),
    onSuccess: (current, { name }) => adopt(current).then(() => toast(`${DECISIONS[name].done}.`)),
    onError: (refusal) => adopt(refusal instanceof Refused && refusal.current),
  });

  const begin = (name: DecisionName): void =>
    setIntent({
      name,
      seen: request,
      seenSequence: timeline.at(-1)?.sequence ?? 0,
      body: error && sent?.name === name ? sent.body : undefined,
    });
  const close = (): void => setIntent(undefined);
  const hasChanged = intent !== undefined && intent.seen.version !== request.version;

  async function submit(values: Values): Promise<void> {
    if (!intent) return;
    if (hasChanged) throw new Error('Look at what has changed first.');
    mutate({ ...intent, body: await decisionOf(intent.name, values) });
    close();
  }

  // A decision is answered a moment before the state moves, and the old state should not come back for that moment.
  useEffect(() => {
    const timer = answered && setTimeout(reset, SETTLING_MS);
    return () => clearTimeout(timer);
  }, [answered, reset]);
  const isSettling =
    answered?.version === request.version && request.state === sent?.seen.state && sent.name !== 'extend';
  const shown = sent && (isPending || isSettling) ? expected(request, sent.name, actor) : request;
  const buttons = DECISION_NAMES.filter((name) => shown.allowed.includes(name)).map((name) => (
    <Button
      key={name}
      kind={name === 'approve' || name === 'retry' ? 'primary' : undefined}
      onClick={() => begin(name)}
    >
      {DECISIONS[name].label}
    </Button>
  ));

  const isOutdated = error instanceof Refused && error.code === 'outdated';
  const isUnknown = error instanceof Refused && (error.status === 0 || error.status >= 500);
  const wording = intent && DECISIONS[intent.name];
  const stillFits = intent && request.allowed.includes(intent.name);
  const notices = (
    <>
      {error && (
        <Notice
          tone="bad"
          alert
          title={`“${DECISIONS[sent.name].label}” ${isUnknown ? 'was not confirmed' : 'was not carried out'}`}
          aside={
            <Button kind="slight" onClick={reset}>
              Dismiss
            </Button>
          }
        >
          <p>{isOutdated ? 'The request changed before your decision arrived.' : error.message}</p>
          {isOutdated && <Changes {...sent} request={request} timeline={timeline} />}
        </Notice>
      )}
      {intent && wording && (
        <Dialog
          title={`${wording.label}: ${request.subject} ${shortId(request.id)}`}
          lead={wording.consequence}
          onClose={close}
        >
          {hasChanged && (
            <Notice tone="warn" alert title="The request has changed since you opened this">
              <Changes {...intent} request={request} timeline={timeline} />
              <Button kind="slight" onClick={stillFits ? () => begin(intent.name) : close}>
                {stillFits ? 'I have seen this' : 'Close'}
              </Button>
            </Notice>
          )}
          {stillFits && (
            <Form action={wording.action} kind={wording.danger ? 'danger' : 'primary'} submit={submit} onCancel={close}>
              <DecisionFields name={intent.name} request={intent.seen} draft={intent.body} />
            </Form>
          )}
        </Dialog>
      )}
    </>
  );
  return { shown, buttons, notices };
}

function Changes({
  seen,
  seenSequence,
  request,
  timeline,
}: Intent & { request: Erasure; timeline: AuditEntry[] }): ReactNode {
  const decided = timeline.filter(({ sequence, actor }) => sequence > seenSequence && actor);
  return (
    <ul>
      {decided.map((entry) => {
        const { title, reason } = describeEvent(entry);
        return (
          <li key={entry.sequence}>
            {title}, by {entry.actor}
            {reason && `: “${reason}”`}
          </li>
        );
      })}
      {seen.state !== request.state && (
        <li>
          It went from “{STATES[seen.state].label}” to “{STATES[request.state].label}”.
        </li>
      )}
    </ul>
  );
}
