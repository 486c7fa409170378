import type { PageEntry } from '../page-entry.js';

export const rightsPages: PageEntry[] = [];
