import { createHash } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type Document, isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml';
import { errorLabel, UsageError } from '../errors.js';
import { kindOf } from '../stores/registry.js';
import { decodeText } from '../text-file.js';
import { crossCheck } from './cross-check.js';
import { type Fault, faultsOf } from './faults.js';
import { type ErasureMap, mapSchema } from './schema.js';

const MAX_BYTES = 4 * 1024 * 1024;

const SYNTAX_HINTS: [RegExp, string][] = [
  [/^\s*```/, ' Remove the lines of ``` that came with the paste.'],
  [/\u00A0/, ' The line has a no-break space, as text from a web page may. Type its spaces again.'],
  [/[[{].*\$\{/, ' Inside [ ] or { }, put "${VARIABLE}" in quotes.'],
];

type Environment = Record<string, string | undefined>;

/** The text of a map, or of any other small YAML file that a person edits. */
export async function readYamlText(file: string): Promise<string> {
  try {
    if ((await stat(file)).size > MAX_BYTES)
      throw new UsageError(`${file} is over 4 MB, too large for a map. Is it the right file?`);
    return decodeText(await readFile(file), file);
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new UsageError(
      `Cannot read ${file} (${errorLabel(error)}). Name a map with --map, or draft one with efface init.`,
    );
  }
}

export async function loadMap(file: string, environment: Environment = process.env): Promise<ErasureMap> {
  return parseMap(await readYamlText(file), file, environment);
}

/** Throws a UsageError that gives the file, line and cause of each fault. */
export function parseMap(text: string, file: string, environment: Environment = process.env): ErasureMap {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, intAsBigInt: true, merge: true });
  const at = (offset: number): string => `${file}:${Math.max(1, lineCounter.linePos(offset).line)}`;
  const refuse = (faults: Fault[]): void => {
    if (faults.length === 0) return;
    const lines = faults.slice(0, 20).map(({ path, message }) => {
      return `${at(offsetOf(document, path))}: ${path.length > 0 ? `${path.join('.')}: ` : ''}${message}`;
    });
    throw new UsageError(lines.join('\n'));
  };

  const [syntax] = document.errors;
  if (syntax) {
    const line = text.split('\n')[lineCounter.linePos(syntax.pos[0]).line - 1] ?? '';
    const hint = SYNTAX_HINTS.find(([pattern]) => pattern.test(line))?.[1] ?? '';
    // The parser quotes the text after a colon, and that may be a password.
    throw new UsageError(`${at(syntax.pos[0])}: This is not valid YAML: ${syntax.message.split(': ')[0]}.${hint}`);
  }
  const written = plainValue(document, at(0));
  const unset: Fault[] = [];
  const parsed = mapSchema.safeParse(fillVariables(written, [], environment, unset), { reportInput: true });
  refuse(unset);
  if (!parsed.success) refuse(faultsOf(parsed.error.issues));
  const { stores, ...rest } = parsed.data as NonNullable<typeof parsed.data>;
  const entries = Object.entries(stores).map(([name, config]) => {
    return [name, { name, type: config.type, family: kindOf(config.type).family(config), config }];
  });
  const digest = `sha256:${createHash('sha256').update(JSON.stringify(written)).digest('hex')}`;
  const map: ErasureMap = { ...rest, stores: Object.fromEntries(entries), file: resolve(file), digest };
  refuse(crossCheck(map));
  return map;
}

function plainValue(document: Document, where: string): unknown {
  // An integer too large for a float stays text, so that a protected id is not rounded to its neighbour's.
  const exact = (_: unknown, value: unknown): unknown => {
    if (typeof value !== 'bigint') return value;
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  };
  let value: unknown;
  try {
    value = document.toJS({ reviver: exact });
  } catch {
    throw new UsageError(
      `${where}: An alias has no anchor before it, or is used too often. Quote any value that starts with *.`,
    );
  }
  if (value === null) throw new UsageError(`${where}: The map is empty. Draft one with efface init.`);
  return value;
}

function fillVariables(node: unknown, path: Fault['path'], environment: Environment, unset: Fault[]): unknown {
  if (typeof node === 'string') {
    return node.replace(/\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g, (_, variable: string, fallback?: string) => {
      const value = environment[variable]?.trim() ? environment[variable] : fallback;
      if (value === undefined)
        unset.push({ path, message: `The variable ${variable} is not set. Set it in the environment.` });
      return value ?? '';
    });
  }
  if (Array.isArray(node)) return node.map((child, at) => fillVariables(child, [...path, at], environment, unset));
  if (typeof node !== 'object' || node === null) return node;
  return Object.fromEntries(
    Object.entries(node).map(([key, child]) => [key, fillVariables(child, [...path, key], environment, unset)]),
  );
}

/** Where the path is in the text, or else the nearest thing around it. */
function offsetOf(document: Document, path: Fault['path']): number {
  if (path.length === 0) return 0;
  const parent = document.getIn(path.slice(0, -1), true);
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === String(path.at(-1)))?.key
    : document.getIn(path, true);
  return isNode(node) && node.range ? node.range[0] : offsetOf(document, path.slice(0, -1));
}
