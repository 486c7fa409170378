import type { LucideIcon } from 'lucide-react';
import type { ComponentType } from 'react';
import type { Scope } from '../access/scopes.js';

export const SECTIONS = ['Work', 'Records', 'Settings'] as const;

export interface PageEntry {
  /** Such as `/requests/:id`. The page reads its parts with `useParams`. */
  path: string;
  page: ComponentType;
  /** Hides the page from those who lack it. The server decides what they may really do. */
  scope?: Scope;
  menu?: { section: (typeof SECTIONS)[number]; label: string; icon: LucideIcon };
}
