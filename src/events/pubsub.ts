import { once } from 'node:events';
import type { Message } from '@google-cloud/pubsub';
import { errorLabel, UsageError } from '../errors.js';
import { loadOptional } from '../optional-dependency.js';
import type { Broker } from './broker.js';

export interface PubSubOptions {
  project?: string;
  subscription: string;
  setAside: string;
}

const AT_ONCE = 8;
const PERMISSION_DENIED = 7;

export async function pubSubBroker({ project, subscription: name, setAside }: PubSubOptions): Promise<Broker> {
  const { PubSub } = await loadOptional('@google-cloud/pubsub@5', () => import('@google-cloud/pubsub'));
  const client = new PubSub({ projectId: project ?? process.env.GOOGLE_CLOUD_PROJECT });
  const aside = client.topic(setAside);

  /** An account that may only subscribe and publish cannot look, and is not made to. */
  const look = <Result>(what: string, call: Promise<Result>): Promise<Result | undefined> =>
    call.catch((error: { code?: number }) => {
      if (error.code === PERMISSION_DENIED) return undefined;
      throw new UsageError(
        `Cannot reach the Pub/Sub ${what} (${errorLabel(error)}). Create it, or correct the project or credentials.`,
      );
    });
  const lastPart = (path?: string | null): string | undefined => path?.split('/').at(-1);

  return {
    async check() {
      const [source] = (await look(`subscription ${name}`, client.subscription(name).getMetadata())) ?? [];
      if (lastPart(source?.topic) === lastPart(setAside)) {
        throw new UsageError('Set messages aside in another topic than the one that is read.');
      }
      const [keepers] = (await look(`topic ${setAside}`, aside.getSubscriptions())) ?? [];
      if (keepers?.length === 0) {
        throw new UsageError(
          `The topic ${setAside} has no subscription, so what is set aside would be lost. Create one.`,
        );
      }
    },

    async listen(handle, signal) {
      const subscription = client.subscription(name, {
        flowControl: { maxMessages: AT_ONCE, allowExcessMessages: false },
        streamingOptions: { maxStreams: 1 },
      });
      const handling = new Set<Promise<void>>();
      const receive = (message: Message): void => {
        const done = handle({
          origin: `pubsub/${lastPart(name)}/${message.id}`,
          bytes: message.data,
          publishedAt: new Date(message.publishTime.getTime()),
          setAside: async (bytes, attributes) =>
            void (await aside.publishMessage({ data: Buffer.from(bytes), attributes })),
        }).then(
          () => message.ack(),
          () => message.nack(),
        );
        handling.add(done);
        done.finally(() => handling.delete(done));
      };
      // It may report further errors while it closes.
      subscription.on('error', () => {}).on('message', receive);
      try {
        // This also rejects on the subscription's first error.
        await once(subscription, 'close', { signal });
      } catch (error) {
        if (!signal.aborted) throw error;
      } finally {
        if (signal.aborted) await Promise.all(handling);
        await subscription.close();
      }
    },

    close: () => client.close(),
  };
}
