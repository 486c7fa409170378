import { createRequire } from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BlockedError, errorLabel } from '../../errors.js';
import type { Store, StoreContext } from '../store.js';
import type { PluginConfig } from './plugin-schema.js';

const METHODS: Record<PluginConfig['family'], string[]> = {
  rows: ['schema', 'find', 'search', 'update', 'delete', 'settle'],
  objects: ['list', 'find', 'read', 'write', 'remove', 'lockOn'],
  keys: ['scan', 'present', 'remove', 'settle'],
  remote: ['plan', 'advance'],
};

/** What most stores of a family would declare. */
const DEFAULTS: Record<PluginConfig['family'], object> = {
  rows: { derived: false, replicas: [] },
  objects: { batchSize: 100, overwrites: false },
  keys: {},
  remote: { turn: 'meanwhile' },
};

export async function loadPlugin(config: PluginConfig, context: StoreContext): Promise<Store> {
  const fault = (cause: string): BlockedError =>
    new BlockedError({ code: 'bad_plugin', store: context.name, message: `The plug-in ${config.module} ${cause}` });
  const { default: open } = await import(addressOf(config.module, context.directory)).catch((error: unknown) => {
    throw fault(
      `could not be loaded (${errorLabel(error)}). Check its path from the map's folder, and run it with node to see why.`,
    );
  });
  if (typeof open !== 'function')
    throw fault('has no default export that opens the store. Export (config, context) => store.');
  const store = await open(config, context);
  const missing = [...METHODS[config.family], 'check', 'close'].filter(
    (method) => typeof store?.[method] !== 'function',
  );
  if (missing.length > 0)
    throw fault(`gave no ${config.family} store: it lacks ${missing.join(', ')}. Add them, or correct family.`);
  for (const [key, value] of Object.entries({ name: context.name, config, ...DEFAULTS[config.family] }))
    store[key] ??= value;
  return store;
}

function addressOf(module: string, directory: string): string {
  if (module.startsWith('.') || isAbsolute(module)) return pathToFileURL(resolve(directory, module)).href;
  try {
    return pathToFileURL(createRequire(join(directory, 'efface.yml')).resolve(module)).href;
  } catch {
    // A package that only `import` can resolve is found from where Efface is installed.
    return module;
  }
}
