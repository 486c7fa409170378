/** Text with `{subject.identifier}` or `{store.table.column}` in it. Other braces are literal, as in `{{customer.id}}:cart`. */

const PLACEHOLDER = /\{([A-Za-z_][\w-]*\.[^{}]+)\}/;

export interface Template {
  /** One more than `references`: the text before, between and after them. */
  literals: string[];
  references: string[];
}

export function parseTemplate(text: string): Template {
  const parts = text.split(PLACEHOLDER);
  return { literals: parts.filter((_, at) => at % 2 === 0), references: parts.filter((_, at) => at % 2 === 1) };
}

export function fillTemplate({ literals }: Template, values: readonly string[]): string {
  return literals.map((literal, at) => literal + (values[at] ?? '')).join('');
}

const WORDLIKE = /[\p{L}\p{N}]/u;
const WILDCARD = /[*?[\]]/;

/** Why this template could take someone else's data, if it could. */
export function templateFault(text: string, use: 'exact' | 'prefix' | 'pattern'): string | undefined {
  const { literals, references } = parseTemplate(text);
  if (references.length === 0)
    return "It names no one, so it would take everyone's. Put in a value such as {customer.id}";
  if (literals.slice(1, -1).includes(''))
    return 'Two values touch, so 1 and 23 would read as 12 and 3. Put a separator between them';
  const open = use === 'prefix' || (use === 'pattern' && literals.some((literal) => WILDCARD.test(literal)));
  if (!open) return undefined;
  const separates = (character = ''): boolean =>
    character !== '' && !WORDLIKE.test(character) && !(use === 'pattern' && WILDCARD.test(character));
  for (const [at, reference] of references.entries()) {
    const after = literals[at + 1] ?? '';
    const endsPattern = use === 'pattern' && after === '' && at === references.length - 1;
    if (!endsPattern && !separates(after[0])) {
      return `Put a separator such as / or : after {${reference}}: without one, 1 would also take 10`;
    }
    const before = literals[at] ?? '';
    if (use === 'pattern' && WILDCARD.test(before.at(-1) ?? '')) {
      return `Put a separator such as : before {${reference}}: without one, 1 would also take 21`;
    }
  }
  return undefined;
}
