import { z } from 'zod';
import { BlockedError } from '../../../errors.js';
import type { Endpoint } from '../endpoint.js';
import { type Reply, rejection, unreadable } from '../exchange.js';
import type { Vendor } from './config.js';
import { type Bindings, fillCall } from './placeholders.js';
import type { CallTemplate, Lookup, Poll, ReplyTest } from './recipe.js';
import { foundId, jobState, passes, soleText } from './replies.js';

/** How far the calls for one value have come. */
export const trackSchema = z.strictObject({
  id: z.string().optional(),
  /** Erase calls made so far. */
  calls: z.number().optional(),
  job: z.string().optional(),
  end: z.enum(['attested', 'notified', 'notFound']).optional(),
});

export type Track = z.output<typeof trackSchema>;

/** Makes a recipe's calls for one value, and notes in its track what each brought. */
export class VendorCalls {
  constructor(
    private readonly store: string,
    private readonly vendor: Vendor,
    private readonly endpoint: Endpoint,
  ) {}

  async probe(): Promise<void> {
    const { probe } = this.vendor.recipe;
    const reply = probe && (await this.call(probe, {}));
    if (reply && !reply.ok) throw rejection(this.store, 'the probe', reply);
  }

  async lookUp(lookup: Lookup, bindings: Bindings, track: Track): Promise<void> {
    const reply = await this.call(lookup, bindings);
    if (await this.holdsNothing(reply, lookup.notFound)) {
      track.end = 'notFound';
      return;
    }
    if (!reply.ok) throw rejection(this.store, 'the look-up', reply);
    const id = foundId(this.store, lookup, reply, bindings);
    if (id !== undefined) track.id = id;
    else if (lookup.none === 'erased') track.end = 'notFound';
    else {
      const message = `The look-up at ${this.store} found no one. If that means it holds nothing, add none: erased and retry.`;
      throw new BlockedError({ code: 'not_found', store: this.store, message });
    }
  }

  async erase(bindings: Bindings, track: Track): Promise<void> {
    const { erase, poll } = this.vendor.recipe;
    const calls = [erase].flat();
    for (const [at, call] of calls.entries()) {
      if (at < (track.calls ?? 0)) continue;
      const reply = await this.call(call, { ...bindings, id: track.id ?? '' });
      const absent = await this.holdsNothing(reply, call.notFound);
      if (!absent && !reply.ok) throw rejection(this.store, 'the erase call', reply);
      if (!absent && call.expect && !passes(reply, call.expect))
        throw unreadable(this.store, 'does not say that it erased');
      if (at === calls.length - 1) {
        if (absent) track.end = 'notFound';
        // 202 is HTTP's own word for not done yet.
        else if (!poll) track.end = reply.status === 202 ? 'notified' : call.success;
        else if (call.job) track.job = soleText(this.store, reply.json, call.job);
      }
      track.calls = at + 1;
    }
    // Its job began under a map that had a poll.
    if (!poll) track.end ??= 'notified';
  }

  async poll(poll: Poll, bindings: Bindings, track: Track): Promise<void> {
    const reply = await this.call(poll, { ...bindings, id: track.id ?? '', job: track.job ?? '' });
    const state = reply.ok ? jobState(poll, reply) : undefined;
    if (state === 'done') track.end = 'attested';
    if (state === 'done' || state === 'pending') return;
    // So that a retry starts a new job.
    if (state === 'failed' || reply.status === 404) track.calls = 0;
    if (!state) throw rejection(this.store, 'the poll', reply);
    const message = `The deletion job at ${this.store} did not succeed. Look at it there, then retry to start another, attest or waive.`;
    throw new BlockedError({ code: 'processor_failed', store: this.store, message });
  }

  /** A wrong URL or account also finds nothing, so the probe must pass first. */
  private async holdsNothing(reply: Reply, notFound?: ReplyTest): Promise<boolean> {
    if (!notFound || !passes(reply, notFound)) return false;
    await this.probe();
    return true;
  }

  private call(template: CallTemplate, bindings: Bindings): Promise<Reply> {
    return this.endpoint.call(fillCall(this.store, this.endpoint, template, { ...bindings, ...this.vendor.settings }));
  }
}
