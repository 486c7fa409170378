/** A promise to race work against, so that a fault elsewhere ends the wait. Nobody need be listening. */
export function rejectable(): { promise: Promise<never>; reject(error: unknown): void } {
  let reject = (_: unknown): void => {};
  const promise = new Promise<never>((_, fail) => {
    reject = fail;
  });
  promise.catch(() => {});
  return { promise, reject };
}
