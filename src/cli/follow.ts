import { setTimeout as sleep } from 'node:timers/promises';
import { isClosed, type Status } from '../workflows/messages.js';
import { describeStatus, progressLines } from './describe-status.js';
import { EXIT } from './exit.js';
import { note, printResult } from './output.js';
import type { Session } from './session.js';

const LEDGER_PATIENCE_MS = 5000;
/** These pass as soon as a worker takes the request up. */
const BETWEEN_WORKERS = new Set(['no_worker', 'worker_lost']);

/** Shows progress until the request is closed or blocked. */
export async function waitForEnd(session: Session, id: string): Promise<Status> {
  let shown: string[] = [];
  const onStatus = (status: Status): void => {
    const lines = progressLines(status);
    for (const line of lines) if (!shown.includes(line)) note(line);
    shown = lines;
  };
  return recorded(session, await session.operations.client.wait(id, { onStatus }));
}

/** Waits until only time, a person or another system can move the request, so that a brief worker may stop. */
export async function waitForRest(session: Session, id: string, isOver = isResting): Promise<Status> {
  for (let pause = 50; ; pause = Math.min(pause * 1.5, 1000)) {
    const status = await session.operations.client.status(id);
    if (isOver(status)) return recorded(session, status);
    await sleep(pause);
  }
}

export function isClosedOrStuck({ state, problems, busy }: Status): boolean {
  return isClosed(state) || (!busy && problems.some(({ code }) => !BETWEEN_WORKERS.has(code)));
}

function isResting(status: Status): boolean {
  const { state, graceEndsAt = '', approvedBy, stores } = status;
  if (isClosedOrStuck(status) || state === 'held' || state === 'scheduled') return true;
  if (state === 'grace') return Date.parse(graceEndsAt) > Date.now();
  if (state === 'awaiting_approval') return approvedBy === undefined;
  const states = Object.values(stores).map((store) => store.state);
  return state === 'awaiting_others' && states.includes('waiting') && states.every((each) => /waiting|done/.test(each));
}

/** The ledger's copy comes a moment after the workflow's own, and the next command may read it. */
async function recorded({ ledger }: Session, status: Status): Promise<Status> {
  for (const deadline = Date.now() + LEDGER_PATIENCE_MS; Date.now() < deadline; await sleep(20)) {
    const record = await ledger.requests.get(status.id);
    const version = (record?.status as Partial<Status> | null | undefined)?.version ?? -1;
    if (version > status.version || (version === status.version && record?.state === status.state)) break;
  }
  return status;
}

/** Prints the status as the command's result, and sets the exit code. */
export function conclude(options: { json?: boolean }, session: Session, status: Status): void {
  printResult(options, status, describeStatus);
  if (status.state === 'blocked') process.exitCode = EXIT.blocked;
  else if (session.alone && !isClosed(status.state)) {
    note('\nNo worker stays up here. The request is kept, and goes on while efface dev or efface status --wait runs.');
  }
}
