import { isLosslessNumber, parse } from 'lossless-json';

export const EVERY = Symbol('[*]');
/** A member's name, or every element of an array. */
export type Step = string | typeof EVERY;

const STEP = /\.([^.[\]"'*\s]+)|\."([^"]*)"|\["([^"]*)"\]|\['([^']*)'\]|\[\*\]/y;

/** Reads the JSONPath that maps use: members and `[*]`. Undefined when the text is anything else. */
export function parsePath(path: string): Step[] | undefined {
  if (!path.startsWith('$')) return undefined;
  const steps: Step[] = [];
  STEP.lastIndex = 1;
  while (STEP.lastIndex < path.length) {
    const step = STEP.exec(path);
    if (!step) return undefined;
    steps.push(step[1] ?? step[2] ?? step[3] ?? step[4] ?? EVERY);
  }
  return steps;
}

/** Parses JSON without rounding its numbers. Undefined when the text is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return parse(text, undefined, { onDuplicateKey: ({ newValue }) => newValue });
  } catch {
    return undefined;
  }
}

export function isObject(node: unknown): node is Record<string, unknown> {
  return typeof node === 'object' && node !== null && !Array.isArray(node) && !isLosslessNumber(node);
}

export function nodesAt(document: unknown, path: string): unknown[] {
  let nodes: unknown[] = document === undefined ? [] : [document];
  for (const step of parsePath(path) ?? []) {
    nodes = nodes.flatMap((node): unknown[] => {
      if (step === EVERY) return Array.isArray(node) ? node : [];
      return isObject(node) && Object.hasOwn(node, step) ? [node[step]] : [];
    });
  }
  return nodes;
}

/** The text of a string or a number. Nothing else in JSON can be a link. */
export function scalarText(node: unknown): string | undefined {
  return typeof node === 'string' ? node : isLosslessNumber(node) ? node.value : undefined;
}

export function scalarsAt(json: string, path: string): string[] {
  return nodesAt(parseJson(json), path).flatMap((node) => scalarText(node) ?? []);
}
