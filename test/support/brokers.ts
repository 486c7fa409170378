import type { Broker } from '../../src/events/broker.js';
import { kafkaBroker } from '../../src/events/kafka.js';
import { pubSubBroker } from '../../src/events/pubsub.js';
import { kafka } from '../servers/kafka.js';
import { uniqueName } from '../servers/kit.js';
import { pubsub } from '../servers/pubsub.js';

export interface SetAside {
  bytes: Buffer;
  notes: Record<string, string>;
}

/** A fresh topic with its place to set messages aside. Make the bytes with `encodeEvent` from src/events/message.ts. */
export interface TestTopic {
  publish(...messages: Uint8Array[]): Promise<void>;
  /** For `consume` in this process. Close it afterwards. */
  open(changes?: { setAside?: string }): Promise<Broker>;
  /** For a process of its own: `efface ...args`, with `env`. */
  args: string[];
  env: Record<string, string>;
  /** All that has been set aside so far. */
  setAside(): Promise<SetAside[]>;
  close(): Promise<void>;
}

async function kafkaTopic(context?: Mocha.Context): Promise<TestTopic> {
  const { broker } = await kafka(context);
  const { Admin, Consumer, Producer } = await import('@platformatic/kafka');
  const connection = { clientId: 'test', bootstrapBrokers: [broker], retries: 60, retryDelay: 500 };
  const options = {
    brokers: [broker],
    topic: uniqueName('in'),
    group: uniqueName('group'),
    setAside: uniqueName('aside'),
  };
  const admin = new Admin(connection);
  await admin.createTopics({ topics: [options.topic, options.setAside], partitions: 1, replicas: 1 });
  await admin.close();
  const producer = new Producer(connection);
  return {
    args: [
      'consume',
      'kafka',
      '--brokers',
      broker,
      '--topic',
      options.topic,
      '--group',
      options.group,
      '--set-aside',
      options.setAside,
    ],
    env: {},
    open: (changes) => kafkaBroker({ ...options, ...changes }),
    async publish(...messages) {
      await producer.send({ messages: messages.map((bytes) => ({ topic: options.topic, value: Buffer.from(bytes) })) });
    },
    async setAside() {
      const consumer = new Consumer({ ...connection, groupId: uniqueName('reader') });
      const stream = await consumer.consume({
        topics: [options.setAside],
        mode: 'earliest',
        maxFetches: 1,
        maxWaitTime: 200,
        autocommit: false,
      });
      const messages = await stream.toArray();
      await consumer.close(true);
      return messages.map(({ value, headers }) => ({
        bytes: value ?? Buffer.alloc(0),
        notes: Object.fromEntries([...headers].map((pair) => pair.map(String))),
      }));
    },
    close: () => producer.close(),
  };
}

async function pubSubTopic(context?: Mocha.Context): Promise<TestTopic> {
  const { env } = await pubsub(context);
  Object.assign(process.env, env);
  const { PubSub } = await import('@google-cloud/pubsub');
  const client = new PubSub({ projectId: env.GOOGLE_CLOUD_PROJECT });
  const options = { project: env.GOOGLE_CLOUD_PROJECT, subscription: uniqueName('in'), setAside: uniqueName('aside') };
  const [topic] = await client.createTopic(uniqueName('topic'));
  await topic.createSubscription(options.subscription, { ackDeadlineSeconds: 10 });
  const [aside] = await client.createTopic(options.setAside);
  const [keeper] = await aside.createSubscription(uniqueName('keeper'), { ackDeadlineSeconds: 10 });
  const kept = new Map<string, SetAside>();
  keeper.on('message', (message) => {
    kept.set(message.id, { bytes: message.data, notes: message.attributes });
    message.ack();
  });
  return {
    args: ['consume', 'pubsub', '--subscription', options.subscription, '--set-aside', options.setAside],
    env,
    open: (changes) => pubSubBroker({ ...options, ...changes }),
    async publish(...messages) {
      for (const bytes of messages) await topic.publishMessage({ data: Buffer.from(bytes) });
    },
    setAside: async () => [...kept.values()],
    async close() {
      await keeper.close();
      await client.close();
    },
  };
}

export const brokers = { Kafka: kafkaTopic, 'Pub/Sub': pubSubTopic };
