import { BlockedError } from './errors.js';

/** Loads a driver that is an optional peer dependency, and says how to install it when it is missing. */
export async function loadOptional<Module>(installName: string, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load();
  } catch (error) {
    if (!(error instanceof Error && 'code' in error && error.code === 'ERR_MODULE_NOT_FOUND')) throw error;
    throw new BlockedError({
      code: 'missing_driver',
      message: `A driver is not installed. Run: npm install ${installName}`,
    });
  }
}
