import type { z } from 'zod';
import type { Problem } from '../problem.js';

export type Family = 'rows' | 'objects' | 'keys' | 'remote' | 'backup';

/**
 * What every store has. Stores know nothing of Temporal, are shared by all of a worker's requests, connect on first
 * use and reconnect by themselves. They throw PassingError or BlockedError, never a driver's own message.
 */
export interface Store {
  readonly name: string;
  /** Tries the connection and the rights that an erasure needs, without changing anyone's data. */
  check(): Promise<Problem[]>;
  close(): Promise<void>;
}

export interface StoreContext {
  name: string;
  /** The map's folder. Relative paths in the map start here. */
  directory: string;
}

/** One `type` of store. Its file must stay light: `open` imports the driver. */
export interface StoreKind {
  /** A strict object with a literal `type`. */
  schema: z.ZodObject<{ type: z.ZodLiteral<string> }>;
  family(config: unknown): Family;
  open(config: unknown, context: StoreContext): Promise<Store>;
}

export function storeKind<Schema extends z.ZodObject<{ type: z.ZodLiteral<string> }>>(
  schema: Schema,
  family: Family | ((config: z.output<Schema>) => Family),
  open: (config: z.output<Schema>, context: StoreContext) => Promise<Store>,
): StoreKind {
  // The map's loader has parsed every config with its kind's schema.
  const typed = (config: unknown): z.output<Schema> => config as z.output<Schema>;
  return {
    schema,
    family: (config) => (typeof family === 'string' ? family : family(typed(config))),
    open: (config, context) => open(typed(config), context),
  };
}
