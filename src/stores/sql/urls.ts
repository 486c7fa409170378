import { BlockedError } from '../../errors.js';

/** Never quotes the URL, which holds a password. */
export function badUrl(store: string, cause: string): BlockedError {
  return new BlockedError({ code: 'bad_url', store, message: `The url of ${store} ${cause}` });
}

export function unreadableUrl(store: string): BlockedError {
  return badUrl(
    store,
    'cannot be read. Percent-encode any of # / ? % in its password, and check the files that it names.',
  );
}
