import { addAbortSignal } from 'node:stream';
import { errorLabel, UsageError } from '../errors.js';
import { loadOptional } from '../optional-dependency.js';
import type { Broker } from './broker.js';
import { skipAbortedTransactions } from './kafka-transactions.js';

export const SASL_MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'] as const;

export interface KafkaOptions {
  brokers: string[];
  topic: string;
  group: string;
  setAside: string;
  tls?: boolean;
  sasl?: { mechanism: (typeof SASL_MECHANISMS)[number]; username: string; password: string };
}

const LONGEST_FETCH_MS = 1000;
/** How long the partitions of a consumer that has died stay unread. */
const SESSION_MS = 15_000;

export async function kafkaBroker({ brokers, topic, group, setAside, tls, sasl }: KafkaOptions): Promise<Broker> {
  if (setAside === topic) throw new UsageError('Set messages aside in another topic than the one that is read.');
  const kafka = await loadOptional('@platformatic/kafka@1', () => import('@platformatic/kafka'));
  const connection = {
    clientId: 'efface',
    bootstrapBrokers: brokers,
    ...(tls && { tls: {}, tlsServerName: true }),
    ...(sasl && { sasl }),
  };
  const producer = new kafka.Producer({ ...connection, acks: kafka.ProduceAcks.ALL });

  return {
    async check() {
      for (const name of [topic, setAside]) {
        await producer.metadata({ topics: [name], autocreateTopics: false }).catch((error: unknown) => {
          throw new UsageError(
            `Cannot reach the Kafka topic ${name} (${errorLabel(error)}). Create it, or correct the brokers, TLS or credentials.`,
          );
        });
      }
    },

    async listen(handle, signal) {
      const consumer = new kafka.Consumer({
        ...connection,
        groupId: group,
        sessionTimeout: SESSION_MS,
        rebalanceTimeout: SESSION_MS,
      });
      skipAbortedTransactions(consumer);
      try {
        const stream = await consumer.consume({
          topics: [topic],
          autocommit: false,
          mode: 'committed',
          // A new group starts at the beginning, or it would drop what was asked before it first ran.
          fallbackMode: 'earliest',
          maxWaitTime: LONGEST_FETCH_MS,
        });
        // One at a time, since a commit also covers every earlier offset.
        for await (const message of addAbortSignal(signal, stream)) {
          await handle({
            origin: `kafka/${topic}/${message.partition}/${message.offset}`,
            bytes: message.value ?? Buffer.alloc(0),
            publishedAt: new Date(Number(message.timestamp)),
            async setAside(bytes, notes) {
              const headers = new Map(
                Object.entries(notes).map(([name, text]) => [Buffer.from(name), Buffer.from(text)]),
              );
              await producer.send({ messages: [{ topic: setAside, value: Buffer.from(bytes), headers }] });
            },
          });
          await message.commit();
        }
      } catch (error) {
        if (!signal.aborted) throw error;
      } finally {
        // It cannot take leave of a broker that is down, and need not.
        await new Promise((closed) => consumer.close(true, closed));
      }
    },

    close: () => producer.close(),
  };
}
