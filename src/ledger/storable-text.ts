/** The text as PostgreSQL will give it back: it holds neither a NUL nor half of a surrogate pair. */
export function storableText(text: string): string {
  return Buffer.from(text).toString().replaceAll('\0', '\uFFFD');
}
