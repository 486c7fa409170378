import type { StoreKind } from '../store.js';

export const kinds: StoreKind[] = [];
