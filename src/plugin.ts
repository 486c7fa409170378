// `efface/plugin`: what a store of your own is written against. See docs/writing-a-store.md.

export { BlockedError, PassingError, problemsOf } from './errors.js';
export type { Replacement, Replacements, RowsConfig } from './map/table-schema.js';
export type { Problem } from './problem.js';
export type { Lock, Locked, ObjectStore, StoredObject } from './stores/objects/object-store.js';
export { type Bytes, bufferOf, bytesOf, type Item, type KeyStore, type KeysConfig } from './stores/redis/key-store.js';
export type { RemoteAnswer, RemoteConfig, RemoteStep, RemoteStore, RemoteTask } from './stores/remote.js';
export { replacedValue } from './stores/replacement-values.js';
export type { Change, Filter, Match, Row, RowStore, Search, Settlement, Target, Value } from './stores/rows.js';
export type { Column, Schema, Table } from './stores/schema.js';
export type { PluginConfig } from './stores/service/plugin-schema.js';
export type { Store, StoreContext } from './stores/store.js';
export { foldEmail } from './stores/values.js';
