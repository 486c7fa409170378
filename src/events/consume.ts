import { setTimeout as sleep } from 'node:timers/promises';
import { problemsOf, UsageError } from '../errors.js';
import type { Broker, Delivery } from './broker.js';
import { decodeEvent, type ErasureEvent } from './message.js';

export type Happening =
  | { kind: 'requested'; origin: string; request: string }
  | { kind: 'set_aside'; origin: string; message: string }
  | { kind: 'retrying'; origin?: string; message: string };

export interface Consuming {
  /**
   * Resolves once the workflow exists, to the same id each time that it is given the same event. It throws a
   * UsageError for an event that can never be a request.
   */
  request(event: Required<ErasureEvent>): Promise<string>;
  /** It is told nothing personal. */
  report(happening: Happening): void;
  signal: AbortSignal;
}

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 30_000;
/** A copy must fit the broker's limit on size with our notes added. */
const LONGEST_COPY_BYTES = 512 * 1024;

/** Turns a broker's events into requests, until the signal stops it. */
export async function consume(broker: Broker, consuming: Consuming): Promise<void> {
  const { signal } = consuming;
  const listen = async (): Promise<void> => {
    while (!signal.aborted)
      await broker.listen((delivery) => persist(() => take(delivery, consuming), consuming, delivery.origin), signal);
  };
  await persist(listen, consuming).catch((error: unknown) => {
    if (!signal.aborted) throw error;
  });
}

async function take(delivery: Delivery, { request, report }: Consuming): Promise<void> {
  const { origin, bytes, publishedAt } = delivery;
  try {
    const { eventId, receivedAt, ...event } = decodeEvent(bytes);
    // A sender's clock may run ahead, and a time in the future would put off the deadline.
    const times = [receivedAt, publishedAt, new Date()].map(Number).filter((time) => time > 0);
    const id = await request({
      ...event,
      // A topic that is made anew counts its offsets from zero again.
      eventId: eventId ?? `${origin}/${publishedAt.getTime()}`,
      receivedAt: new Date(Math.min(...times)),
    });
    report({ kind: 'requested', origin, request: id });
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const reason = error.message.slice(0, 250);
    await delivery.setAside(bytes.subarray(0, LONGEST_COPY_BYTES), {
      'efface-origin': origin,
      'efface-reason': reason,
    });
    report({ kind: 'set_aside', origin, message: reason });
  }
}

/** Tries for ever. It rejects only when stopped, which leaves the message with the broker. */
async function persist(work: () => Promise<void>, { report, signal }: Consuming, origin?: string): Promise<void> {
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    signal.throwIfAborted();
    try {
      return await work();
    } catch (error) {
      signal.throwIfAborted();
      report({ kind: 'retrying', origin, message: problemsOf(error)[0]?.message ?? '' });
    }
    await sleep(pause, undefined, { signal });
  }
}
