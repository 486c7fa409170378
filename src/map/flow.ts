/** YAML on one line, spelled as the docs spell it. */

const PLAIN = /^[A-Za-z_][\w.-]*$/;
// YAML 1.1 readers, such as some editors, take the last six for booleans.
const RESERVED = /^(null|true|false|y|n|yes|no|on|off)$/i;

export function flow(value: unknown): string {
  if (typeof value === 'string') return PLAIN.test(value) && !RESERVED.test(value) ? value : JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  if (members.length === 0) return '{}';
  return `{ ${members.map(([key, member]) => `${flow(key)}: ${flow(member)}`).join(', ')} }`;
}

/** A link's `column` or `key`: a list only when it is composite. */
export function oneOrList(names: string[]): string | string[] {
  return names.length === 1 ? (names[0] ?? '') : names;
}
