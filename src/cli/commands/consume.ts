import type { Command } from 'commander';
import type { KafkaFlags, PubSubFlags } from '../consume.js';
import { action, type GlobalOptions } from '../options.js';

export function register(program: Command): void {
  const consume = program.command('consume').description('turn events from a broker into requests, until stopped');
  const setAside = ['--set-aside <topic>', 'where messages go that cannot be read'] as const;
  const mayExpedite = [
    '--may-expedite',
    'need no approval for an event so old that under a day of grace is left',
  ] as const;
  consume
    .command('kafka')
    .description('read a Kafka topic; SASL comes from EFFACE_KAFKA_USERNAME, _PASSWORD and _MECHANISM')
    .requiredOption('--brokers <host:port,...>', 'where to find the cluster')
    .requiredOption('--topic <name>', 'the topic to read')
    .requiredOption(...setAside)
    .option(...mayExpedite)
    .option('--group <id>', 'the consumer group', 'efface')
    .option('--tls', 'connect with TLS')
    .action(
      action(async (options: KafkaFlags & GlobalOptions) => (await import('../consume.js')).consumeKafka(options)),
    );
  consume
    .command('pubsub')
    .description('read a Google Pub/Sub subscription')
    .requiredOption('--subscription <name>', 'the subscription to read')
    .requiredOption(...setAside)
    .option(...mayExpedite)
    .option('--project <id>', 'by default GOOGLE_CLOUD_PROJECT, or that of the credentials')
    .action(
      action(async (options: PubSubFlags & GlobalOptions) => (await import('../consume.js')).consumePubSub(options)),
    );
}
