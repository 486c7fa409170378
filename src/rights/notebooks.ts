import type { Notebook } from '../engine/notebook.js';

/** A part of a notebook, as a notebook of its own. */
export function section(notebook: Notebook, start: string): Notebook {
  return {
    get: (name) => notebook.get(start + name),
    put: (entries) =>
      notebook.put(Object.fromEntries(Object.entries(entries).map(([name, value]) => [start + name, value]))),
    names: async (prefix) => (await notebook.names(start + prefix)).map((name) => name.slice(start.length)),
    remove: (prefix) => notebook.remove(start + prefix),
  };
}

/** Does the work and notes its result, unless an earlier attempt has. */
export async function once<Result>(notebook: Notebook, name: string, work: () => Promise<Result>): Promise<Result> {
  const noted = await notebook.get<Result>(name);
  if (noted !== undefined) return noted;
  const result = await work();
  await notebook.put({ [name]: result });
  return result;
}

/** All that a notebook holds, to be put into another. */
export async function entriesOf(notebook: Notebook): Promise<Record<string, unknown>> {
  const entries = (await notebook.names('')).map(async (name) => [name, await notebook.get(name)]);
  return Object.fromEntries(await Promise.all(entries));
}
