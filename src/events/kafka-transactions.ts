import type { CallbackWithPromise, Consumer, fetchV17 } from '@platformatic/kafka';

const TRANSACTIONAL = 1 << 4;
const CONTROL = 1 << 5;

/**
 * An event in an aborted transaction was taken back by its sender, and must erase no one. The driver drops only
 * each producer's last such transaction in a fetch, and none whose end falls in the next fetch.
 */
export function skipAbortedTransactions(consumer: Consumer): void {
  const fetch = consumer.fetch.bind(consumer);
  // Its streams read through this method, always with a callback.
  const filtered = (
    options: Parameters<Consumer['fetch']>[0],
    callback: CallbackWithPromise<fetchV17.FetchResponse>,
  ): void =>
    fetch(options, (error, response) => {
      if (response) emptyAborted(response);
      callback(error, response);
    });
  Object.assign(consumer, { fetch: filtered });
}

function emptyAborted({ responses }: fetchV17.FetchResponse): void {
  for (const { abortedTransactions, records: batches } of responses.flatMap(({ partitions }) => partitions)) {
    const lastEndOf = new Map<bigint, bigint>();
    for (const batch of batches ?? []) {
      if (batch.attributes & CONTROL) lastEndOf.set(batch.producerId, batch.firstOffset);
      else if (batch.attributes & TRANSACTIONAL) {
        const lastEnd = lastEndOf.get(batch.producerId) ?? -1n;
        const aborted = abortedTransactions.some(
          ({ producerId, firstOffset }) =>
            producerId === batch.producerId && firstOffset > lastEnd && firstOffset <= batch.firstOffset,
        );
        if (aborted) batch.records = [];
      }
    }
  }
}
