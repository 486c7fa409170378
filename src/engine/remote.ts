import { BlockedError } from '../errors.js';
import type { Json } from '../problem.js';
import type { RemoteReport, RemoteStore, RemoteTask } from '../stores/remote.js';
import { foldEmail } from '../stores/values.js';
import { valuesOf } from './expand.js';
import type { Eraser, Job } from './job.js';
import type { Notebook } from './notebook.js';

interface Standing {
  state?: Json;
  report?: RemoteReport;
  /** Of the call that it has asked for. */
  input?: Json;
  /** Kept for a follow-up, whose subject has none. */
  values?: RemoteTask['values'];
}

const LEAST_GAP_MS = 3_600_000;
const standingName = (store: string): string => `remote/${store}/standing`;

/** Undefined when the store is given values and this subject has none of them, so that there is nothing to ask it. */
export async function remoteValues(job: Job, store: RemoteStore): Promise<RemoteTask['values'] | undefined> {
  if (job.followUp) return (await job.notebook.get<Standing>(standingName(store.name)))?.values;
  if (store.subjects && !store.subjects.includes(job.subject.kind)) return undefined;
  const values: RemoteTask['values'] = {};
  for (const reference of new Set([...store.config.send, ...(store.references ?? [])])) {
    const found = new Map<string, string>();
    for await (const tuples of valuesOf(job, [reference])) {
      for (const [value = ''] of tuples) {
        const same = reference.endsWith('.email') ? foldEmail(value) : value;
        if (!found.has(same)) found.set(same, value);
      }
    }
    values[reference] = [...found.values()];
  }
  const lists = Object.values(values);
  return lists.length > 0 && lists.every(({ length }) => length === 0) ? undefined : values;
}

export async function callInputOf(notebook: Notebook, store: string): Promise<Json> {
  return (await notebook.get<Standing>(standingName(store)))?.input ?? null;
}

const encode = (text: string): string => Buffer.from(text).toString('base64url');

export function callbackToken(request: string, store: string, secret: (purpose: string) => string): string {
  return [encode(request), encode(store), encode(secret(`callback/${store}`))].join('.');
}

/** Someone else erases. We keep their place between steps, and repeat what they said. */
export const remoteEraser: Eraser = {
  select: async () => {},

  async plan(job, name) {
    const store = await job.stores.get<RemoteStore>(name);
    const values = await remoteValues(job, store);
    const lines = values ? await store.plan(values, job.subject.kind) : [];
    return lines.map((label) => ({ label, counts: {}, children: [] }));
  },

  async erase(job, name, answer) {
    const standing = (await job.notebook.get<Standing>(standingName(name))) ?? {};
    if (standing.report) return undefined;
    const store = await job.stores.get<RemoteStore>(name);
    const step = await store.advance({
      request: job.request,
      subject: job.subject.kind,
      values: (await remoteValues(job, store)) ?? {},
      regulation: job.regulation,
      receivedAt: job.receivedAt,
      deadline: job.deadline,
      now: job.now(),
      state: standing.state,
      answer,
      token: callbackToken(job.request, name, job.secret),
    });
    const next: Standing =
      step.kind === 'done'
        ? { report: step.report, state: step.state }
        : { state: step.state, input: step.kind === 'call' ? step.input : undefined };
    await job.notebook.put({ [standingName(name)]: { ...next, values: standing.values } });
    if (step.kind === 'done') return undefined;
    if (step.kind === 'blocked') throw new BlockedError(step.problem);
    if (step.kind === 'wait') return { kind: 'wait', until: step.until.toISOString(), note: step.note };
    return { kind: 'call', taskQueue: step.taskQueue, activity: step.activity };
  },

  async verify(job, name) {
    const { report } = (await job.notebook.get<Standing>(standingName(name))) ?? {};
    const until = report?.until ? Math.max(Date.parse(report.until), job.now().getTime() + LEAST_GAP_MS) : undefined;
    if (report) return { remaining: 0, report, revisitAt: until ? new Date(until) : undefined };
    throw new BlockedError({
      code: 'no_answer',
      store: name,
      message: `${name} has not answered. Retry, or waive it.`,
    });
  },

  async carryOver(job, name) {
    const { state } = (await job.notebook.get<Standing>(standingName(name))) ?? {};
    const values = await remoteValues(job, await job.stores.get<RemoteStore>(name));
    return { [standingName(name)]: { state, values } };
  },
};
