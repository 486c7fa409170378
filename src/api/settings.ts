import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { parseDocument, visit } from 'yaml';
import { z } from 'zod';
import { networkSchema } from '../access/conditions.js';
import { accessFields, count } from '../access/settings.js';
import { errorLabel, UsageError } from '../errors.js';
import { label } from '../map/fields.js';
import { IDENTITY_TYPES } from '../stores/processors/opendsr/protocol.js';
import { decodeText } from '../text-file.js';
import { fieldErrors } from './field-errors.js';

const MOST_FILE_BYTES = 1024 * 1024;

const settingsSchema = z.strictObject({
  version: z.literal(1).optional(),
  publicUrl: z
    .url({ protocol: /^https?$/, abort: true, error: 'Write an address such as https://efface.example.com' })
    .refine((url) => !/[?#@]/.test(url), 'Leave out any query, fragment and password')
    .transform((url) => url.replace(/\/+$/, ''))
    .optional(),
  tls: z.strictObject({ cert: z.string(), key: z.string(), clientCa: z.string().optional() }).optional(),
  trustedProxies: z.array(networkSchema).default([]),
  limits: z
    .strictObject({ bodyBytes: count(64 * 1024), perAddress: count(6000), perCaller: count(3000), uploads: count(2) })
    .prefault({}),
  opendsr: z
    .strictObject({
      domain: z.string().regex(/^[\w.-]+$/, 'Write the host name that the certificate was issued for'),
      cert: z.string(),
      key: z.string(),
      subject: label,
      identities: z.partialRecord(z.enum(IDENTITY_TYPES), label),
    })
    .optional(),
  ...accessFields,
});

export type Settings = z.output<typeof settingsSchema>;

export function parseSettings(given: unknown, source = 'The settings'): Settings {
  const parsed = settingsSchema.safeParse(given);
  if (parsed.success) return parsed.data;
  const lines = fieldErrors(parsed.error).map(({ field, message }) =>
    [source, field, message].filter(Boolean).join(': '),
  );
  throw new UsageError(lines.join('\n'));
}

/** From the file, if there is one. The paths in it start at its folder. */
export async function loadSettings(named?: string, environment = process.env): Promise<Settings> {
  const file = named || environment.EFFACE_SETTINGS?.trim();
  const { publicUrl } = parseSettings(
    { publicUrl: environment.EFFACE_PUBLIC_URL?.trim() || undefined },
    'EFFACE_PUBLIC_URL',
  );
  const settings = parseSettings(file ? await readYaml(file, environment) : {}, file);
  const at = (path: string): string => resolve(dirname(file ?? '.'), path);
  const { tls, opendsr } = settings;
  return {
    ...settings,
    publicUrl: settings.publicUrl ?? publicUrl,
    tls: tls && { cert: at(tls.cert), key: at(tls.key), clientCa: tls.clientCa && at(tls.clientCa) },
    opendsr: opendsr && { ...opendsr, cert: at(opendsr.cert), key: at(opendsr.key) },
  };
}

export async function readSettingsFile(file: string): Promise<string> {
  const bytes = await readFile(file).catch((error) => {
    throw new UsageError(`Cannot read ${file} (${errorLabel(error)}). Check the path, and the rights on the file.`);
  });
  if (bytes.length > MOST_FILE_BYTES) throw new UsageError(`${file} is over 1 MB. Is it the right file?`);
  return decodeText(bytes, file);
}

async function readYaml(file: string, environment: NodeJS.ProcessEnv): Promise<unknown> {
  const document = parseDocument(await readSettingsFile(file), { merge: true });
  // The parser's message quotes the line, which may hold a secret.
  const [fault] = document.errors;
  if (fault)
    throw new UsageError(
      `${file}:${fault.linePos?.[0].line ?? 1}: This is not valid YAML (${fault.code.toLowerCase().replaceAll('_', ' ')}).`,
    );
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value !== 'string') return;
      node.value = node.value.replace(/\$\{([A-Za-z_]\w*)\}/g, (_whole, name: string) => {
        const value = environment[name]?.trim();
        if (!value) throw new UsageError(`${file}: The variable ${name} is not set. Set it in the environment.`);
        return value;
      });
    },
  });
  // To go on would drop TLS and every deny without a word.
  if (!document.contents) throw new UsageError(`${file} is empty. Restore it, or start without naming it.`);
  try {
    return document.toJS();
  } catch {
    throw new UsageError(`${file}: An alias has no anchor before it. Quote any value that starts with *.`);
  }
}
