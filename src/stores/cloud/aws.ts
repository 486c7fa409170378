import { replyOf } from '../objects/faults.js';
import type { AwsConfig } from './kinds.js';
import type { Resource } from './provider.js';

export function clientSettings({ region, endpoint, credentials }: AwsConfig) {
  const requestHandler = { connectionTimeout: 10_000, socketTimeout: 120_000 };
  return { region, endpoint, credentials: credentials && { ...credentials }, requestHandler };
}

export function tagsOf(list: { Key?: string; Value?: string }[] = []): Resource['tags'] {
  return Object.fromEntries(list.map(({ Key, Value }) => [Key, Value]));
}

/** For a `catch`: errors with these codes are no failure. */
export function ignoring(codes: RegExp): (error: unknown) => void {
  return (error) => {
    if (!codes.test(replyOf(error).code)) throw error;
  };
}
