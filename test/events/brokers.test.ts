import assert from 'node:assert/strict';
import { UsageError } from '../../src/errors.js';
import { type Consuming, consume, type Happening } from '../../src/events/consume.js';
import { encodeEvent } from '../../src/events/message.js';
import { brokers, type TestTopic } from '../support/brokers.js';
import { eventually } from '../support/eventually.js';

const event = (id: string, subject = 'customer') => encodeEvent({ subject, identifiers: { id } });

for (const [name, newTopic] of Object.entries(brokers)) {
  describe(`events from ${name}`, () => {
    let topic: TestTopic;
    beforeEach(async function () {
      topic = await newTopic(this);
    });
    afterEach(() => topic?.close());

    /** Consumes until so many events have been reported on. */
    async function consumeUntil(count: number, request: Consuming['request']): Promise<Happening[]> {
      const broker = await topic.open();
      const stop = new AbortController();
      const seen: Happening[] = [];
      await broker.check();
      const running = consume(broker, { request, report: (happening) => seen.push(happening), signal: stop.signal });
      try {
        await eventually(() => assert.ok(seen.filter(({ origin }) => origin).length >= count, JSON.stringify(seen)));
      } finally {
        stop.abort();
        await running;
        await broker.close();
      }
      return seen.filter(({ origin }) => origin);
    }

    it('acknowledges an event only once its request exists, and gives it the same id when it comes again', async () => {
      await topic.publish(event('17'));
      const ids: string[] = [];
      const failed = await consumeUntil(2, async ({ eventId }) => {
        ids.push(eventId);
        throw new Error('Temporal is down, for 17');
      });
      assert.ok(failed.every((each) => each.kind === 'retrying' && !each.message.includes('17')));
      await consumeUntil(1, async ({ eventId }) => `request-${ids.push(eventId)}`);
      assert.equal(new Set(ids).size, 1);

      await topic.publish(event('18'));
      const after = await consumeUntil(1, async ({ identifiers }) => identifiers.id!);
      assert.deepEqual(
        after.map((each: any) => each.request),
        ['18'],
      );
    });

    it('sets aside what it cannot read or use, and goes on', async () => {
      const bad = [Buffer.from('{"subject":"customer"}'), event('2', 'robot')];
      await topic.publish(event('1'), ...bad, event('3'));
      const seen = await consumeUntil(4, async ({ subject, identifiers }) => {
        if (subject !== 'customer') throw new UsageError('No such subject.');
        return identifiers.id!;
      });
      assert.deepEqual(seen.map((each: any) => each.request ?? each.kind).sort(), ['1', '3', 'set_aside', 'set_aside']);
      await eventually(async () => {
        const aside = await topic.setAside();
        assert.deepEqual(aside.map(({ bytes }) => bytes).sort(Buffer.compare), bad.sort(Buffer.compare));
        assert.ok(aside.some(({ notes }) => notes['efface-reason'] === 'No such subject.' && notes['efface-origin']));
      });
    });

    if (name === 'Kafka') {
      it('takes no event from a transaction that was aborted', async () => {
        const option = (flag: string) => topic.args[topic.args.indexOf(flag) + 1]!;
        const { Producer } = await import('@platformatic/kafka');
        const producer = new Producer({
          clientId: 'test',
          bootstrapBrokers: [option('--brokers')],
          idempotent: true,
          transactionalId: option('--topic'),
          retries: 100,
          retryDelay: 100,
        });
        for (const [id, end] of [
          ['1', 'abort'],
          ['2', 'commit'],
          ['3', 'abort'],
          ['4', 'commit'],
        ] as const) {
          const transaction = await producer.beginTransaction();
          await transaction.send({ messages: [{ topic: option('--topic'), value: event(id) }] });
          await transaction[end]();
        }
        await producer.close();
        const seen = await consumeUntil(2, async ({ identifiers }) => identifiers.id!);
        assert.deepEqual(
          seen.map((each: any) => each.request),
          ['2', '4'],
        );
      });
    }

    it('does not start with nowhere to set messages aside', async () => {
      const broker = await topic.open({ setAside: 'missing' });
      await assert.rejects(broker.check(), /topic missing/);
      await broker.close();
    });
  });
}
