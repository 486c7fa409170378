import { fileURLToPath } from 'node:url';
import protobuf from 'protobufjs';
import { UsageError } from '../errors.js';

const EVENT_VERSION = 1;
const MAX_EVENT_BYTES = 64 * 1024;

const PROTO_FILE = fileURLToPath(new URL('../../proto/efface/v1/erasure_requested.proto', import.meta.url));

export interface ErasureEvent {
  eventId?: string;
  subject: string;
  identifiers: Record<string, string>;
  receivedAt?: Date;
}

const ErasureRequested = protobuf.loadSync(PROTO_FILE).lookupType('efface.v1.ErasureRequested');
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** The library's own readers mend bad text and cut-off strings, and an id of 17 cut to 1 is someone else's. */
class StrictReader extends protobuf.Reader {
  override string(): string {
    return utf8.decode(this.bytes());
  }
}

export function encodeEvent({ receivedAt, ...event }: ErasureEvent): Buffer {
  const time = receivedAt && {
    seconds: Math.floor(receivedAt.getTime() / 1000),
    nanos: receivedAt.getUTCMilliseconds() * 1e6,
  };
  return Buffer.from(ErasureRequested.encode({ version: EVENT_VERSION, ...event, receivedAt: time }).finish());
}

/** Reads any revision of the message. Throws a UsageError for anything else. */
export function decodeEvent(bytes: Uint8Array): ErasureEvent {
  if (bytes.length > MAX_EVENT_BYTES) throw new UsageError(`It is over ${MAX_EVENT_BYTES / 1024} KB.`);
  const { eventId, subject, identifiers, receivedAt } = fieldsOf(withoutRegistryFrame(bytes));
  if (!subject) throw new UsageError('It names no kind of subject.');
  const at = receivedAt && new Date((receivedAt.seconds ?? 0) * 1000 + Math.floor((receivedAt.nanos ?? 0) / 1e6));
  if (at && Number.isNaN(at.getTime())) throw new UsageError('Its received_at is not a time.');
  // Several languages send the zero of their time type for a time that was not set.
  return {
    eventId: eventId || undefined,
    subject,
    identifiers: identifiers ?? {},
    receivedAt: at && at.getTime() > 0 ? at : undefined,
  };
}

function fieldsOf(
  bytes: Uint8Array,
): Partial<Omit<ErasureEvent, 'receivedAt'>> & { receivedAt?: { seconds?: number; nanos?: number } } {
  try {
    return ErasureRequested.toObject(ErasureRequested.decode(new StrictReader(bytes)), { longs: Number });
  } catch {
    throw new UsageError('It is not an efface.v1.ErasureRequested in binary Protobuf.');
  }
}

/** A schema registry's serialiser puts a zero, a schema id and a message index first. No Protobuf starts with a zero. */
function withoutRegistryFrame(bytes: Uint8Array): Uint8Array {
  return bytes[0] === 0 && bytes[5] === 0 ? bytes.subarray(6) : bytes;
}
