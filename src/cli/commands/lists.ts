import { type Command, InvalidArgumentError } from 'commander';
import type { KafkaFlags, PubSubFlags } from '../consume.js';
import type { EraseListOptions } from '../erase-list.js';
import { action, BY, type GlobalOptions } from '../options.js';

export function addListOptions(erase: Command): Command {
  return erase
    .option('--file <list>', 'a CSV or XLSX list: one request a row, with identifiers as headings')
    .option('--yes', 'with --file: start without asking')
    .option('--column <identifier=heading>', 'with --file: read only this column; may be repeated', addColumn)
    .option('--sheet <name>', 'with --file: the sheet, where several are lists')
    .option('--encoding <name>', 'with --file: the code page of a CSV that is not Unicode')
    .option('--batch <name>', 'with --file: request each person once for this name, not once for this list');
}

function addColumn(text: string, columns: Record<string, string> = {}): Record<string, string> {
  const [, identifier, heading] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!identifier || !heading) throw new InvalidArgumentError('Write identifier=heading, such as email=Requester.');
  return { ...columns, [identifier]: heading };
}

/** Does `erase --file`. False when no list was given, and the command is for one subject. */
export async function erasedList(
  options: Partial<EraseListOptions> & GlobalOptions,
  subject: string,
  pairs: string[],
): Promise<boolean> {
  const { file } = options;
  if (file === undefined) return false;
  await (await import('../erase-list.js')).eraseList({ ...options, file }, subject, pairs);
  return true;
}

export function register(program: Command): void {
  program
    .command('task <id> <store>')
    .description('show whom a manual task is about; audited')
    .option(...BY)
    .action(
      action<{ by?: string }, [string, string]>(async (options, ...args) =>
        (await import('../task.js')).task(options, ...args),
      ),
    );

  const consume = program.command('consume').description('turn events from a broker into requests, until stopped');
  const setAside = ['--set-aside <topic>', 'where messages go that cannot be read'] as const;
  consume
    .command('kafka')
    .description('read a Kafka topic; SASL comes from EFFACE_KAFKA_USERNAME, _PASSWORD and _MECHANISM')
    .requiredOption('--brokers <host:port,...>', 'where to find the cluster')
    .requiredOption('--topic <name>', 'the topic to read')
    .requiredOption(...setAside)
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
    .option('--project <id>', 'by default GOOGLE_CLOUD_PROJECT, or that of the credentials')
    .action(
      action(async (options: PubSubFlags & GlobalOptions) => (await import('../consume.js')).consumePubSub(options)),
    );
}
