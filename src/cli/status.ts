import { UsageError } from '../errors.js';
import { suggestion } from '../suggestion.js';
import { isClosed, STATES, type Status } from '../workflows/messages.js';
import { conclude, waitForEnd } from './follow.js';
import type { GlobalOptions } from './options.js';
import { note, printResult, table } from './output.js';
import { type Session, withSession } from './session.js';

export interface ListOptions {
  state?: string[];
  subject?: string;
  limit: number;
  cursor?: string;
}

export function status(options: GlobalOptions & { wait?: boolean }, id: string): Promise<void> {
  return withSession(options, async (session) => conclude(options, session, await read(session, id, options.wait)));
}

async function read(session: Session, id: string, wait?: boolean): Promise<Status> {
  const record = await session.ledger.requests.get(id);
  if (record && isClosed(record.state)) return session.operations.status(id);
  try {
    await session.ensureWorker();
  } catch (error) {
    // Looking at a request should not need the stores' passwords.
    if (wait || !record?.status || !(error instanceof UsageError)) throw error;
    note(`This is the last recorded status, as no worker could start: ${error.message}`);
    return record.status as unknown as Status;
  }
  return wait ? waitForEnd(session, id) : session.operations.status(id);
}

export function list(options: GlobalOptions & ListOptions): Promise<void> {
  const state = options.state?.flatMap((each) => each.split(','));
  const unknown = state?.find((each) => !(STATES as readonly string[]).includes(each));
  if (unknown !== undefined) throw new UsageError(`There is no state ${unknown}.${suggestion(unknown, STATES)}`);
  return withSession(options, async ({ operations }) => {
    const { subject, limit, cursor } = options;
    const { items, next } = await operations.list({ state, subject, limit, cursor });
    printResult(options, { requests: items, next }, ({ requests }) => describeList(requests));
    if (next) note(`There are more. Add: --cursor ${next}`);
  });
}

function describeList(requests: Status[]): string {
  if (requests.length === 0) return 'No requests.';
  const rows = requests.map(({ id, state, subject, receivedAt, deadline, problems }) => {
    const codes = [...new Set(problems.map(({ code }) => code))].join(', ');
    return [id, state, subject, receivedAt?.slice(0, 10), deadline?.slice(0, 10), codes];
  });
  return table([['REQUEST', 'STATE', 'SUBJECT', 'RECEIVED', 'DEADLINE', 'PROBLEMS'], ...rows]);
}
