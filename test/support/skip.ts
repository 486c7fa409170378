const told = new Set<string>();

/** Skips the test or suite and says why. Under CI=true, or outside mocha, it fails instead. */
export function skip(context: Mocha.Context | undefined, reason: string): never {
  if (!context || process.env.CI === 'true') throw new Error(reason);
  if (!told.has(reason)) console.warn(`      skipped: ${reason}`);
  told.add(reason);
  return context.skip();
}
