import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { mavenJars } from './fetchers.js';
import { defineServer, freePort, isListening, LOOPBACK, launch, run, systemProgram, tempFolder } from './kit.js';

const CLUSTER_ID = 'ZWZmYWNlLXRlc3Qta2Fma2';

const fetch = () => mavenJars('org.apache.kafka:kafka_2.13:4.4.0');

/** One broker that is its own controller. */
export const kafka = defineServer<{ broker: string }>({
  name: 'Kafka',
  own: { variable: 'EFFACE_TEST_KAFKA_BROKER', use: (broker) => ({ broker }) },
  fetch,
  async start() {
    const java = systemProgram('java', 'openjdk-17-jre-headless');
    // The quick compiler alone starts sooner, and the tests send only a few messages.
    const jvm = ['-Xmx384m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-cp', join(await fetch(), '*')];
    const folder = tempFolder('kafka');
    const [port, controllerPort] = [await freePort(), await freePort()];
    const settings = join(folder, 'server.properties');
    await writeFile(
      settings,
      [
        'process.roles=broker,controller',
        'node.id=1',
        `controller.quorum.voters=1@${LOOPBACK}:${controllerPort}`,
        `listeners=PLAINTEXT://${LOOPBACK}:${port},CONTROLLER://${LOOPBACK}:${controllerPort}`,
        'controller.listener.names=CONTROLLER',
        `log.dirs=${join(folder, 'data')}`,
        'auto.create.topics.enable=false',
        'offsets.topic.replication.factor=1',
        'offsets.topic.num.partitions=1',
        'transaction.state.log.replication.factor=1',
        'transaction.state.log.min.isr=1',
        'transaction.state.log.num.partitions=1',
        'group.initial.rebalance.delay.ms=0',
        'log.cleaner.dedupe.buffer.size=2097152',
      ].join('\n'),
    );
    await run(java, [...jvm, 'kafka.tools.StorageTool', 'format', '-t', CLUSTER_ID, '-c', settings]);
    await launch(java, [...jvm, 'kafka.Kafka', settings], { ready: () => isListening(port), timeoutMs: 300_000 });
    return { broker: `${LOOPBACK}:${port}` };
  },
});
