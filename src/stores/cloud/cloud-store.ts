import { addDuration } from '../../duration.js';
import { BlockedError } from '../../errors.js';
import type { Problem } from '../../problem.js';
import { failureIn, isThrottled, problemsFrom, replyOf } from '../objects/faults.js';
import type { RemoteReport, RemoteStep, RemoteStore, RemoteTask } from '../remote.js';
import { matcherOf, referencesOf, subjectsOf } from './choice.js';
import type { CloudChoice } from './kinds.js';
import type { Provider, Resource, Trace } from './provider.js';

type State = { version: 1; since: number; seen: { id: string; leavesBackup: boolean }[]; finished: boolean };

const PATIENCE_MS = 86_400_000;

/** Whole resources of one kind, chosen by exact name or tag, deleted last and watched until they are gone. */
export class CloudStore implements RemoteStore {
  readonly config = { send: [] };
  readonly turn = 'last';
  readonly needsApproval = true;
  readonly longestMs = PATIENCE_MS;
  readonly references: string[];
  readonly subjects: string[];
  private provider?: Provider;

  constructor(
    readonly name: string,
    private readonly choice: CloudChoice,
    private readonly open: () => Promise<Provider>,
  ) {
    this.references = referencesOf(choice);
    this.subjects = subjectsOf(choice);
  }

  async plan(values: RemoteTask['values'], subject: string): Promise<string[]> {
    if (!this.subjects.includes(subject)) return [];
    const { provider, exact, near } = await this.survey(values, subject);
    const title = ({ id, name }: Resource): string =>
      `${provider.noun} ${name && name !== id ? `${name} (${id})` : id}`;
    const lines = [
      ...exact.map((each) =>
        each.obstacle ? `${title(each)} would block: ${each.obstacle}` : `delete ${title(each)}, after approval`,
      ),
      ...near.map((each) => `${title(each)} would block: it matches only if letter case is ignored.`),
    ];
    return lines.length > 0 ? lines : [`no ${provider.noun} matches`];
  }

  async advance({ values, subject, state: saved, now }: RemoteTask): Promise<RemoteStep> {
    const { provider, exact, near, present } = await this.survey(values, subject);
    const { noun, rights } = provider;
    const state = (saved as State | undefined) ?? { version: 1, since: now.getTime(), seen: [], finished: false };
    if (state.finished) {
      // A follow-up has no approval, and the name may be a new tenant's by now, so it only looks.
      if (!state.seen.some(({ id }) => present.has(id))) return this.done(provider, state, 0);
      const message = `A deleted ${noun} has been restored. Delete it and retry, or waive the store.`;
      throw this.blocked('still_present', message);
    }
    if (near.length > 0) {
      const cause = `${near.length} ${noun}(s) match only if letter case is ignored, so whose they are is in doubt.`;
      throw this.blocked(
        'ambiguous_resource',
        `${cause} See them with plan; delete or retag them and retry, or waive the store.`,
      );
    }
    const obstacle = exact.find((each) => each.obstacle && !each.deleting)?.obstacle;
    if (obstacle) throw this.blocked('resource_protected', `A chosen ${noun} cannot be deleted: ${obstacle}`);

    if (exact.length === 0) {
      // One that is still there but no longer matches has changed hands, and was not deleted by us.
      const gone = state.seen.filter(({ id }) => !present.has(id));
      return this.done(provider, { ...state, seen: gone, finished: true }, gone.length);
    }
    const unseen = exact.filter(({ id }) => !state.seen.some((trace) => trace.id === id));
    if (unseen.length > 0) {
      // They are noted first, so that a crash after deleting them cannot lose them from the count.
      const seen = [...state.seen, ...unseen.map(({ id, leavesBackup = false }) => ({ id, leavesBackup }))];
      return { kind: 'wait', until: now, note: `Deleting ${exact.length} ${noun}(s)`, state: { ...state, seen } };
    }
    for (const resource of exact.filter(({ deleting }) => !deleting)) {
      await provider.remove(resource).catch(failureIn(this.name)(`delete a chosen ${noun}`, rights));
    }
    if (now.getTime() - state.since > PATIENCE_MS) {
      const { exact: left } = await this.survey(values, subject);
      const message = `${left.length} ${noun}(s) are still there after a day. See why in the provider's console, and retry.`;
      if (left.length > 0) throw this.blocked('still_present', message);
    }
    return {
      kind: 'wait',
      until: addDuration(now, this.choice.pollEvery),
      note: `Waiting for ${exact.length} ${noun}(s) to go`,
      state,
    };
  }

  check(): Promise<Problem[]> {
    return problemsFrom(
      () => this.survey({}, ''),
      async () => this.provider?.tryRemove?.().catch(failureIn(this.name)('delete', this.provider.rights)),
    );
  }

  async close(): Promise<void> {
    this.provider?.close?.();
  }

  private async survey(
    values: RemoteTask['values'],
    subject: string,
  ): Promise<{ provider: Provider; exact: Resource[]; near: Resource[]; present: Set<string> }> {
    this.provider ??= await this.open();
    const { provider } = this;
    const likenessOf = matcherOf(this.choice, values, subject);
    const found = { provider, exact: [] as Resource[], near: [] as Resource[], present: new Set<string>() };
    try {
      for await (const resource of provider.list()) {
        found.present.add(resource.id);
        const likeness = likenessOf(resource);
        if (likeness !== 'none') found[likeness].push(resource);
      }
    } catch (error) {
      failureIn(this.name)(`list each ${provider.noun}`, provider.rights)(error);
    }
    return found;
  }

  private async done(provider: Provider, state: State, deleted: number): Promise<RemoteStep & { state: State }> {
    return { kind: 'done', report: await this.report(provider, state.seen, deleted), state };
  }

  private async report(provider: Provider, gone: Trace[], deleted: number): Promise<RemoteReport> {
    const notes = [provider.limits];
    const asked = gone.length > 0 ? provider.restorable?.(gone) : undefined;
    const restorable = await asked?.catch((error) => {
      const reply = replyOf(error);
      if (reply.status === undefined || isThrottled(reply))
        failureIn(this.name)('list what can be restored', provider.rights)(error);
      notes.push(`Whether the provider can still restore them could not be checked (${reply.status}).`);
      return undefined;
    });
    const ends = (restorable ?? []).map(({ until }) => until?.getTime() ?? Number.POSITIVE_INFINITY);
    const end = Math.max(...ends);
    return {
      outcome: ends.length > 0 ? 'recoverable' : 'erased',
      counts: { deleted, ...(ends.length > 0 && { recoverable: ends.length }) },
      method: `delete each ${provider.noun}`,
      verified: `Listed afresh until none had the ${this.choice.tags ? 'tags' : 'name'}`,
      erasure: 'logical',
      ...(Number.isFinite(end) && { until: new Date(end).toISOString() }),
      notes,
    };
  }

  private blocked(code: string, message: string): BlockedError {
    return new BlockedError({ code, store: this.name, message });
  }
}
