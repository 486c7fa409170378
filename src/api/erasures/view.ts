import type { Rights } from '../../access/rights.js';
import { mayBeOnePerson } from '../../access/same-person.js';
import type { ListedStatus } from '../../operations/operations.js';
import { followUpId, isClosed, type Status } from '../../workflows/messages.js';
import type { Api } from '../api.js';
import type { Gate } from '../gate.js';
import { ACTIONS, type Action, type Erasure, type Task } from '../schemas/erasures.js';
import { targetOf } from './targets.js';

const BEFORE_ERASING = ['received', 'awaiting_approval', 'grace', 'scheduled'];

/** Which buttons are worth showing. The workflow has the last word. */
const FITS: Record<Action, (status: Status, actor: string, api: Api) => boolean> = {
  cancel: ({ cancellable }) => cancellable,
  approve: ({ state, requestedBy }, actor, { settings }) =>
    state === 'awaiting_approval' && !mayBeOnePerson(settings, actor, requestedBy),
  expedite: ({ state }) => BEFORE_ERASING.includes(state),
  retry: ({ problems }) => problems.length > 0,
  waive: ({ problems, stores }) =>
    problems.some(({ store }) => store) || Object.values(stores).some(({ state }) => state === 'waiting'),
  extend: ({ extended, regulation, deadline = '', revision }) =>
    !extended && !revision && (regulation === 'gdpr' || regulation === 'ccpa') && Date.parse(deadline) > Date.now(),
  attest: (status, _actor, api) => awaitedStores(api, status).length > 0,
  reveal: ({ revision }) => !revision,
};

export function erasureView(api: Api, { rights, principal }: Gate, status: ListedStatus): Erasure {
  const allowed = ACTIONS.filter(
    (action) =>
      !isClosed(status.state) &&
      FITS[action](status, principal.actor, api) &&
      rights.allows(`erasures:${action}`, targetOf(status)),
  );
  return { ...status, allowed, temporalUrl: temporalUrl(api, status) };
}

function temporalUrl({ temporalUiUrl, operations }: Api, { id, state, revision }: Status): string | undefined {
  const path = [operations.client.temporal.options.namespace, revision && !isClosed(state) ? followUpId(id) : id];
  const [namespace, workflow] = path.map(encodeURIComponent);
  return temporalUiUrl && `${temporalUiUrl.replace(/\/+$/, '')}/namespaces/${namespace}/workflows/${workflow}`;
}

function awaitedStores({ site }: Api, { stores }: Status) {
  return Object.entries(stores).flatMap(([store, { state, type, note }]) => {
    const entry = site.latest.map.stores[store];
    const role = (entry?.config as { role?: string } | undefined)?.role;
    const isAwaited = state === 'waiting' || state === 'blocked';
    return entry?.family === 'remote' && isAwaited ? [{ store, state, type, note, role }] : [];
  });
}

export function tasksOf(api: Api, rights: Rights, status: Status): Task[] {
  const { id: request, subject, deadline, problems } = status;
  return awaitedStores(api, status).map((task) => ({
    request,
    subject,
    deadline,
    ...task,
    problems: problems.filter(({ store }) => store === task.store),
    mayAttest: rights.allows('erasures:attest', targetOf(status)),
  }));
}
