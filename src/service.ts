import { ApplicationFailure } from '@temporalio/common';
import { loadClientConnectConfig } from '@temporalio/envconfig';
import { NativeConnection, Worker } from '@temporalio/worker';
import { decodeProtectedHeader, type JWK } from 'jose';
import { errorLabel, UsageError } from './errors.js';
import { unseal } from './sealing.js';
import {
  type EraseResult,
  eraseResult,
  PROTOCOL_VERSION,
  type ServiceInput,
  type ServiceRequest,
  type VerifyResult,
  verifyResult,
} from './stores/service/protocol.js';
import { type KeyText, privateJwk } from './stores/service/service-key.js';

// `efface/service`: all that a team needs to answer for a `type: service` store.

export { generateServiceKey } from './stores/service/service-key.js';
export type { EraseResult, ServiceInput, ServiceRequest, VerifyResult };

export interface Service {
  /** While a key is being replaced, give both. */
  privateKey: KeyText | KeyText[] | undefined;
  /** It must be safe to repeat. It may give counts for the certificate, such as `{ counts: { tickets: 3 } }`. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a handler need return nothing.
  erase(request: ServiceRequest): Promise<EraseResult | void>;
  /** Looks afresh, and says how much of the subject's is still there. */
  verify(request: ServiceRequest): Promise<VerifyResult>;
  /** Is given what a handler threw. Temporal is told only its class, since a message may quote the subject. */
  onError?(error: unknown): void;
}

export interface ServiceActivities {
  erase(input: ServiceInput): Promise<EraseResult>;
  verify(input: ServiceInput): Promise<VerifyResult>;
}

/** For a worker of your own. */
export function serviceActivities(service: Service): ServiceActivities {
  const keys = [service.privateKey].flat().map((given) => {
    const key = given && privateJwk(given);
    if (key) return key;
    throw new UsageError(
      'privateKey is not an X25519 private key, as PEM or a JWK. Make one with generateServiceKey().',
    );
  });
  const answer = async <Result>(
    name: 'erase' | 'verify',
    input: ServiceInput,
    read: (given: unknown) => Result | undefined,
  ): Promise<Result> => {
    const request = await open(input, keys);
    let given: unknown;
    try {
      given = await service[name](request);
    } catch (error) {
      service.onError?.(error);
      throw failure(
        'service_failed',
        `The service's ${name} threw ${errorLabel(error)}. Its text is withheld, as it may quote personal data.`,
      );
    }
    // Only what the protocol names is passed on, so nothing else that a handler returns can reach history.
    const result = read(given);
    if (result) return result;
    throw failure(
      'bad_answer',
      `The service's ${name} must return ${name === 'erase' ? 'nothing, or { counts: { word: N } }' : '{ remaining: N }'}.`,
    );
  };
  return {
    erase: (input) => answer('erase', input, (given) => eraseResult.safeParse(given ?? {}).data),
    verify: (input) => answer('verify', input, (given) => verifyResult.safeParse(given).data),
  };
}

/** Answers on the task queue until the process is told to stop. It connects by Temporal's standard settings. */
export async function runService(service: Service & { taskQueue: string }): Promise<void> {
  const activities = serviceActivities(service);
  const { connectionOptions, namespace } = loadClientConnectConfig();
  const connection = await NativeConnection.connect(connectionOptions);
  try {
    await (await Worker.create({ connection, namespace, taskQueue: service.taskQueue, activities })).run();
  } finally {
    await connection.close();
  }
}

async function open({ version, sealed }: ServiceInput, keys: JWK[]): Promise<ServiceRequest> {
  if (version !== PROTOCOL_VERSION)
    throw failure('bad_version', 'The call is from a newer Efface. Update the efface package in this service.');
  const key = keys.find(({ kid }) => kid === decodeProtectedHeader(sealed).kid);
  if (key) return unseal<ServiceRequest>(sealed, key);
  // Asking again would bring the same seal, so the request must stop and ask.
  const message =
    "The call is sealed to a key that this service does not have. Correct publicKey in the map, or the service's private key, then retry.";
  throw ApplicationFailure.nonRetryable(message, 'wrong_key');
}

function failure(type: string, message: string): ApplicationFailure {
  return ApplicationFailure.retryable(message, type);
}
