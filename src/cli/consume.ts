import { UsageError } from '../errors.js';
import type { Broker } from '../events/broker.js';
import { consume, type Happening } from '../events/consume.js';
import { type KafkaOptions, kafkaBroker, SASL_MECHANISMS } from '../events/kafka.js';
import { type PubSubOptions, pubSubBroker } from '../events/pubsub.js';
import { requestingThrough, type Sender } from '../events/request-event.js';
import { untilStopped } from './exit.js';
import { openMap } from './open-map.js';
import type { GlobalOptions } from './options.js';
import { note, print } from './output.js';
import { withSession } from './session.js';

type SenderFlags = Omit<Sender, 'source'>;
export type KafkaFlags = SenderFlags & Omit<KafkaOptions, 'brokers' | 'sasl'> & { brokers: string };
export type PubSubFlags = SenderFlags & PubSubOptions;

export async function consumeKafka(options: KafkaFlags & GlobalOptions): Promise<void> {
  const brokers = options.brokers.split(',').map((address) => address.trim());
  if (!brokers.every((address) => /^[^\s/@]+:\d+$/.test(address))) {
    throw new UsageError('Write --brokers as host:port, with commas between several.');
  }
  await run(options, `kafka:${options.topic}`, await kafkaBroker({ ...options, brokers, sasl: saslOf(process.env) }));
}

export async function consumePubSub(options: PubSubFlags & GlobalOptions): Promise<void> {
  await run(options, `pubsub:${options.subscription}`, await pubSubBroker(options));
}

function saslOf(environment: NodeJS.ProcessEnv): KafkaOptions['sasl'] {
  const {
    EFFACE_KAFKA_USERNAME: username,
    EFFACE_KAFKA_PASSWORD: password,
    EFFACE_KAFKA_MECHANISM: given,
  } = environment;
  if (!username && !password) return undefined;
  if (!username || !password)
    throw new UsageError('Set both EFFACE_KAFKA_USERNAME and EFFACE_KAFKA_PASSWORD, or neither.');
  const mechanism = SASL_MECHANISMS.find((known) => known === (given || 'PLAIN').toUpperCase());
  if (!mechanism) throw new UsageError(`Set EFFACE_KAFKA_MECHANISM to one of ${SASL_MECHANISMS.join(', ')}.`);
  return { mechanism, username, password };
}

async function run(options: GlobalOptions & SenderFlags, source: string, broker: Broker): Promise<void> {
  try {
    const map = await openMap(options.map);
    await broker.check();
    await withSession(
      options,
      async ({ operations, ensureWorker }) => {
        await ensureWorker();
        const stop = new AbortController();
        untilStopped().then(() => stop.abort());
        note(`Reading ${source}. Ctrl-C stops.`);
        const report = (happening: Happening): void => {
          if (happening.kind === 'retrying') note(`Trying again: ${happening.message}`);
          else print(options.json ? JSON.stringify(happening) : describe(happening));
        };
        const request = requestingThrough(operations, { source, mayExpedite: options.mayExpedite });
        await consume(broker, { request, report, signal: stop.signal });
      },
      { map },
    );
  } finally {
    await broker.close();
  }
}

function describe(happening: Happening): string {
  return `${happening.origin}: ${happening.kind === 'requested' ? happening.request : `set aside. ${happening.message}`}`;
}
