import { stringify } from 'lossless-json';
import type { Mask } from '../../map/rights-schema.js';
import { isObject, parseJson, scalarText } from '../../stores/json-path.js';
import { masked } from '../classification/masks.js';

/** Dotted names. Each reaches through arrays, and takes all that is below it. */
interface Censorship {
  leftOut: string[];
  hidden: string[];
  masks: { field: string; mask: Mask }[];
}

/** A document, from its JSON, without what the person may not see. */
export function censored(json: string, { leftOut, hidden, masks }: Censorship): unknown {
  const visit = (node: unknown, name: string): unknown => {
    const covers = (field: string): boolean => isWithin(name, field);
    if (hidden.some(covers)) return null;
    if (Array.isArray(node)) return node.map((element) => visit(element, name));
    if (isObject(node)) {
      const members = Object.entries(node).flatMap(([member, child]) => {
        const whole = name ? `${name}.${member}` : member;
        return leftOut.some((field) => isWithin(whole, field)) ? [] : [[member, visit(child, whole)]];
      });
      return Object.fromEntries(members);
    }
    const { mask } = masks.find(({ field }) => covers(field)) ?? {};
    return mask && node !== null ? masked(mask, scalarText(node) ?? '') : node;
  };
  return visit(parseJson(json), '');
}

/** A name may pick one element, as `cards.0.number` does. All the elements are then treated alike. */
function isWithin(name: string, field: string): boolean {
  return [field, field.replace(/\.\d+(?=\.|$)/g, '')].some((one) => name === one || name.startsWith(`${one}.`));
}

/** The JSON of each of a document's top-level fields. */
export function membersOf(document: unknown): Map<string, string> {
  const members = Object.entries(isObject(document) ? document : {});
  return new Map(members.map(([name, value]) => [name, stringify(value) ?? 'null']));
}
