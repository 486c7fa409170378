/** `*` and `?` stay within one folder, and `**` crosses folders. Nothing else is special. */
export function globPattern(glob: string): RegExp {
  const wildcards: Record<string, string> = { '**/': '(?:.*/)?', '**': '.*', '*': '[^/]*', '?': '[^/]' };
  return new RegExp(`^${glob.replace(/\*\*\/?|[*?\\^$.+()[\]{}|]/g, (sign) => wildcards[sign] ?? `\\${sign}`)}$`, 's');
}
