import { z } from 'zod';
import { duration, label, name, scalar } from '../../../map/fields.js';
import { suggestion } from '../../../suggestion.js';
import { remoteFields } from '../../remote.js';
import { DEFAULT_WITHIN } from '../config.js';
import { authFields, oneWayToSignIn, webUrl } from '../endpoint-config.js';
import { isEmailReference } from '../sent-values.js';
import { type Bindings, FILTERS, isSubjectValue, placeholdersOf } from './placeholders.js';
import { PRESETS, type Preset } from './presets.js';
import { type CallTemplate, type Recipe, recipeSchema } from './recipe.js';

const fields = z.strictObject({
  type: z.literal('http'),
  preset: z.enum(Object.keys(PRESETS) as (keyof typeof PRESETS)[]).optional(),
  by: name.optional().describe("What send holds: email, the vendor's own id, or the externalId that you gave it"),
  with: z.record(label, scalar).default({}).describe('Settings, used as {with.name}'),
  url: webUrl.optional().describe("The base URL. It replaces the preset's"),
  ...authFields,
  ...remoteFields,
  ...recipeSchema.partial().shape,
  within: duration.optional().describe('How long it has to finish, before the request blocks'),
});

export type HttpConfig = z.output<typeof fields>;

/** A store's entry with its preset filled in. */
export interface Vendor {
  url: string;
  recipe: Recipe;
  settings: Bindings;
  within: string;
  /** `value`, and the references that its calls name in place. */
  inputs: string[];
  audience?: string;
}

type Fault = { key: string; message: string };

export const httpSchema = fields.superRefine(oneWayToSignIn).superRefine((config, context) => {
  const vendor = vendorOf(config);
  if ('message' in vendor) context.addIssue({ code: 'custom', path: [vendor.key], message: vendor.message });
});

export function vendorOf(config: HttpConfig): Vendor | Fault {
  const preset: Preset | undefined = config.preset && PRESETS[config.preset];
  const way = preset && wayOf(config, preset);
  if (way && 'message' in way) return way;
  const { probe = way?.probe, lookup = way?.lookup, erase = way?.erase, poll = way?.poll } = config;
  const url = config.url ?? preset?.url;
  if (!url) return { key: 'url', message: 'Give the base URL of your account there' };
  if (!erase) return { key: 'erase', message: 'Declare the call that erases, or name a preset' };

  const recipe = { probe, lookup, erase, poll };
  const given = Object.entries({ ...preset?.with, ...config.with }).filter(([, value]) => value !== null);
  const settings = Object.fromEntries(given.map(([key, value]) => [`with.${key}`, String(value)]));
  const names = [lookup ?? [], erase, poll ?? []]
    .flat()
    .flatMap((call) => placeholdersOf(call).map(({ name }) => name));
  const inputs = [...new Set(names.filter(isSubjectValue))];
  const stray = Object.keys(config.with).find(
    (key) => preset && !Object.hasOwn(preset.with ?? {}, key) && !names.includes(`with.${key}`),
  );
  if (stray)
    return { key: 'with', message: `Nothing uses ${stray}.${suggestion(stray, Object.keys(preset?.with ?? {}))}` };
  for (const [key, choices] of Object.entries(preset?.choices ?? {})) {
    if (!choices.includes(settings[`with.${key}`] ?? ''))
      return { key: 'with', message: `That ${key} would not erase anyone. Use one of: ${choices.join(', ')}` };
  }
  const unsent = inputs.find((input) => input !== 'value' && !config.send.includes(input));
  if (unsent)
    return { key: 'send', message: `Its calls use {${unsent}}. Add that to send.${suggestion(unsent, config.send)}` };
  if (inputs.includes('value') && config.send.every((reference) => inputs.includes(reference))) {
    return { key: 'send', message: 'Say what it is given as {value}, such as [customer.email]' };
  }
  const audience = preset?.audience && new URL(preset.audience, url).href;
  const within = config.within ?? preset?.within ?? DEFAULT_WITHIN;
  return recipeFault(recipe, Object.keys(settings)) ?? { url, recipe, settings, inputs, audience, within };
}

function wayOf({ by, send }: HttpConfig, preset: Preset): Recipe | Fault {
  const ways = Object.keys(preset.by);
  // Never an id by default: our customer 17 is not the vendor's user 17.
  const obvious = ways.length === 1 ? ways[0] : send.every(isEmailReference) ? 'email' : undefined;
  const way = by ?? obvious ?? '';
  if (ways.includes(way)) return recipeSchema.parse(preset.by[way]);
  const message = `Say what send holds, with one of: ${ways.join(', ')}. id is the vendor's own, and externalId is the one that you gave it`;
  return { key: 'by', message };
}

function recipeFault({ probe, lookup, erase, poll }: Recipe, settings: string[]): Fault | undefined {
  const erasers = [erase].flat();
  const known = ['request', ...settings, ...(lookup ? ['id'] : [])];
  const namesOf = (call: CallTemplate): string[] => placeholdersOf(call).map(({ name }) => name);
  const faultOf = (key: string, call: CallTemplate | undefined, allowed: string[]): Fault[] => {
    const message = call && callFault(call, allowed, key !== 'probe');
    return message ? [{ key, message }] : [];
  };
  const [fault] = [
    ...faultOf('probe', probe, settings),
    ...faultOf('lookup', lookup, ['request', ...settings]),
    ...erasers.flatMap((call) => faultOf('erase', call, known)),
    ...faultOf('poll', poll, erasers.at(-1)?.job ? [...known, 'job'] : known),
  ];
  if (fault) return fault;
  if (lookup && new Set(namesOf(lookup).filter(isSubjectValue)).size !== 1) {
    return { key: 'lookup', message: 'Look up by exactly one value, such as {value}' };
  }
  if (erasers.some((call) => !namesOf(call).some((name) => name === 'id' || isSubjectValue(name)))) {
    return { key: 'erase', message: "It names no one, so it could take everyone's. Put in {value} or {id}" };
  }
  return undefined;
}

function callFault(call: CallTemplate, allowed: string[], aboutSubject: boolean): string | undefined {
  if (call.method === 'GET' && (call.body !== undefined || call.form)) return 'A GET has no body. Give the method';
  for (const { name, filter } of placeholdersOf(call)) {
    if (filter && !Object.hasOwn(FILTERS, filter)) return `Unknown filter.${suggestion(filter, Object.keys(FILTERS))}`;
    if (allowed.includes(name) || (aboutSubject && isSubjectValue(name))) continue;
    if (name.startsWith('with.')) return `Add with: { ${name.slice('with.'.length)}: … }`;
    return `{${name}} is not known here. {id} comes from a lookup, and {job} from the job of the last erase call`;
  }
  return undefined;
}
