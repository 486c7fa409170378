import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { BlockedError, PassingError, problemsOf } from '../../../errors.js';
import type { Problem } from '../../../problem.js';
import type { RemoteReport, RemoteTask } from '../../remote.js';
import { Endpoint } from '../endpoint.js';
import { type Attempt, Processor, type Result } from '../processor.js';
import { nextPoll } from '../schedule.js';
import { distinctValues, sentValues } from '../sent-values.js';
import { type HttpConfig, type Vendor, vendorOf } from './config.js';
import type { Bindings } from './placeholders.js';
import { type Track, trackSchema, VendorCalls } from './vendor-calls.js';

type Tracks = Record<string, Track>;
type Item = { bindings: Bindings; track: Track };

/** Their tracks must fit in one entry of the vault. */
const MOST_VALUES = 4000;
const LONGEST_PAUSE_MS = 5000;

function resolved(config: HttpConfig): Vendor {
  const vendor = vendorOf(config);
  if ('message' in vendor) throw new RangeError('The map was not checked');
  return vendor;
}

/** Declared calls, made once for each value: look up, erase, poll. */
export class HttpProcessor extends Processor<HttpConfig, Tracks> {
  protected readonly method: string;
  protected readonly progressSchema = z.record(z.string(), trackSchema);
  private readonly calls: VendorCalls;

  constructor(
    name: string,
    config: HttpConfig,
    private readonly vendor: Vendor = resolved(config),
  ) {
    super(name, config, vendor.within);
    const oauth = config.oauth && { audience: vendor.audience, ...config.oauth };
    this.calls = new VendorCalls(name, vendor, new Endpoint(name, vendor.url, { ...config, oauth }));
    this.method = config.preset ? `API call (${config.preset})` : 'API call';
  }

  override get longestMs(): number | undefined {
    return this.vendor.recipe.poll ? super.longestMs : undefined;
  }

  check(): Promise<Problem[]> {
    return this.calls.probe().then(() => [], problemsOf);
  }

  async plan(values: RemoteTask['values']): Promise<string[]> {
    const { lookup, erase, poll } = this.vendor.recipe;
    const count = this.bindingsFor(values).length;
    const calls = [lookup ?? [], erase].flat().map(({ method, path }) => `${method} ${path} (${count})`);
    return poll ? [...calls, `${poll.method} ${poll.path}, for up to ${this.vendor.within}`] : calls;
  }

  protected async attempt(attempt: Attempt<Tracks>): Promise<Result> {
    const { task, progress } = attempt;
    const { lookup, erase, poll } = this.vendor.recipe;
    const items = this.bindingsFor(task.values).map((bindings): Item => {
      const key = JSON.stringify(Object.values(bindings));
      progress[key] ??= {};
      return { bindings: { ...bindings, request: task.request }, track: progress[key] };
    });
    const open = (): Item[] => items.filter(({ track }) => !track.end);

    const unknown = open().filter(({ track }) => track.id === undefined);
    if (lookup && unknown.length > 0) {
      await eachPaced(unknown, ({ bindings, track }) => this.calls.lookUp(lookup, bindings, track));
      // The ids are saved before anything is deleted: after a crash, a look-up would miss a half-erased record.
      if (open().length > 0) return { until: task.now, note: `Found at ${this.name}, and about to be erased.` };
    }
    const untold = open().filter(({ track }) => !poll || (track.calls ?? 0) < [erase].flat().length);
    await eachPaced(untold, ({ bindings, track }) => this.calls.erase(bindings, track));
    if (poll && untold.length === 0) {
      try {
        await eachPaced(open(), ({ bindings, track }) => this.calls.poll(poll, bindings, track));
      } catch (error) {
        if (!(error instanceof PassingError)) throw error;
        return { until: nextPoll(attempt, poll.every, error.retryAfterMs), note: error.message };
      }
    }
    if (!poll || open().length === 0) return { report: this.summary(items) };
    return { until: nextPoll(attempt, poll.every), note: `Waiting for the deletion job at ${this.name}.` };
  }

  private bindingsFor(values: RemoteTask['values']): Bindings[] {
    const unnamed = this.config.send.filter((reference) => !this.vendor.inputs.includes(reference));
    const sent = [...new Set(Object.values(sentValues(unnamed, values)).flat())];
    const lists = this.vendor.inputs.map((name) => ({
      name,
      all: name === 'value' ? sent : distinctValues(values, name),
    }));
    const blocked = (code: string, cause: string): BlockedError =>
      new BlockedError({
        code,
        store: this.name,
        message: `${cause} Erase them there yourself, then attest, or waive it.`,
      });
    const empty = lists.find(({ all }) => all.length === 0);
    if (empty)
      throw blocked('missing_value', `The calls to ${this.name} need {${empty.name}}, and the subject has none.`);
    const [varying = lists[0], second] = lists.filter(({ all }) => all.length > 1);
    if (second) {
      throw blocked(
        'ambiguous_match',
        `The subject has several of both {${varying?.name}} and {${second.name}}, which cannot be paired.`,
      );
    }
    if (!varying || varying.all.length > MOST_VALUES) {
      throw blocked('too_many_values', `${this.name} would be called for more than ${MOST_VALUES} values.`);
    }
    return varying.all.map((_, at) =>
      Object.fromEntries(lists.map(({ name, all }) => [name, all[at] ?? all[0] ?? ''])),
    );
  }

  private summary(items: Item[]): RemoteReport {
    const counts: Record<string, number> = {};
    for (const {
      track: { end = 'notified' },
    } of items)
      counts[end] = (counts[end] ?? 0) + 1;
    if (counts.notified) return this.report('notified', 'It took the call, and does not say when it is done', counts);
    if (!counts.attested) return this.report('attested', 'It said that it has no such record', counts);
    return this.report(
      'attested',
      `Its ${this.vendor.recipe.poll ? "job's status" : 'reply'} said that it is done`,
      counts,
    );
  }
}

/** A rate limit in the midst of many values is sat out here, as a timer for each would swell the request's history. */
async function eachPaced(items: Item[], work: (item: Item) => Promise<void>): Promise<void> {
  for (const [at, item] of items.entries()) {
    try {
      await work(item);
    } catch (error) {
      const pause =
        error instanceof PassingError && error.problem.code === 'rate_limited' && (error.retryAfterMs ?? 1000);
      if (at === 0 || !pause || pause > LONGEST_PAUSE_MS) throw error;
      await sleep(pause);
      await work(item);
    }
  }
}
