import { fillTemplate, parseTemplate } from '../../map/template.js';
import type { RemoteTask } from '../remote.js';
import type { CloudChoice } from './kinds.js';
import type { Resource } from './provider.js';

/** `near`: it differs only in letter case, which several services fold when a resource is made. */
export type Likeness = 'exact' | 'near' | 'none';

export function referencesOf({ names = [], tags = {} }: CloudChoice): string[] {
  return [...new Set([...names, ...Object.values(tags)].flatMap((text) => parseTemplate(text).references))];
}

/** `{tenant.id}` belongs to tenants alone, even when another subject's erasure takes a tenant's row with it. */
export function subjectsOf(choice: CloudChoice): string[] {
  return choice.subjects ?? [...new Set(referencesOf(choice).map((reference) => reference.split('.')[0] ?? ''))];
}

export function matcherOf(
  choice: CloudChoice,
  values: RemoteTask['values'],
  subject: string,
): (resource: Resource) => Likeness {
  const spellings = (text: string): string[] => {
    const template = parseTemplate(text);
    const [reference] = template.references;
    if (reference === undefined) return [text];
    const applies = (choice.subjects ?? reference.split('.', 1)).includes(subject);
    return applies ? (values[reference] ?? []).map((value) => fillTemplate(template, [value])) : [];
  };
  const conditions: { wanted: string[]; read(resource: Resource): string | undefined }[] = choice.tags
    ? Object.entries(choice.tags).map(([key, text]) => ({
        wanted: spellings(text),
        read: ({ tags }) => (Object.hasOwn(tags, key) ? tags[key] : undefined),
      }))
    : [{ wanted: (choice.names ?? []).flatMap(spellings), read: ({ name }) => name }];
  return (resource) => {
    const holds = (fold: (text?: string) => string | undefined): boolean =>
      conditions.every(({ wanted, read }) => wanted.some((text) => fold(text) === fold(read(resource))));
    return holds((text) => text) ? 'exact' : holds((text) => text?.toLowerCase()) ? 'near' : 'none';
  };
}
