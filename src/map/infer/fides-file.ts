import { existsSync } from 'node:fs';
import { isNode, LineCounter, parseAllDocuments } from 'yaml';
import { z } from 'zod';
import { UsageError } from '../../errors.js';
import { readYamlText } from '../load.js';

// Reads the dataset format of fideslang, by Ethyca (https://github.com/ethyca/fideslang, CC BY 4.0).

const text = z.union([z.string(), z.number()]).transform((value) => String(value).trim());
// Fides reads YAML 1.1, in which `yes` and `on` are true.
const flag = z.union([z.boolean(), z.stringbool()]).nullish();

/** `fidesops_meta` is the older name of `fides_meta`. */
function withMeta<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((node) => {
    if (typeof node !== 'object' || node === null || !('fidesops_meta' in node)) return node;
    return { fides_meta: node.fidesops_meta, ...node };
  }, schema);
}

const fieldMeta = z.object({
  identity: text.nullish(),
  primary_key: flag,
  read_only: flag,
  data_type: text.nullish(),
  references: z.array(z.object({ dataset: text, field: text, direction: z.enum(['from', 'to']).nullish() })).nullish(),
});

export interface FidesField {
  name: string;
  data_categories?: string[] | null;
  fides_meta?: z.output<typeof fieldMeta> | null;
  fields?: FidesField[] | null;
}

const field: z.ZodType<FidesField> = withMeta(
  z.object({
    name: text,
    data_categories: z.array(text).nullish(),
    fides_meta: fieldMeta.nullish(),
    fields: z.lazy(() => z.array(field).nullish()),
  }),
);

const collection = withMeta(
  z.object({ name: text, fields: z.array(field), fides_meta: z.object({ skip_processing: flag }).nullish() }),
);

const dataset = withMeta(
  z.object({
    fides_key: text,
    collections: z.array(collection),
    fides_meta: z.object({ namespace: z.object({ schema: text.nullish() }).nullish() }).nullish(),
  }),
);

const manifest = z.object({ dataset: z.array(dataset).min(1) });

export type FidesDataset = z.output<typeof dataset>;

export async function readFidesFile(file: string): Promise<FidesDataset[]> {
  if (!existsSync(file)) throw new UsageError(`There is no file ${file}. Give --from-fides a Fides dataset file.`);
  const lineCounter = new LineCounter();
  const documents = parseAllDocuments(await readYamlText(file), { lineCounter, prettyErrors: false, merge: true });
  const refuse = (offset: number, message: string): UsageError =>
    new UsageError(`${file}:${Math.max(1, lineCounter.linePos(offset).line)}: ${message}`);
  const datasets = [...documents].flatMap((document) => {
    const [syntax] = document.errors;
    if (syntax) throw refuse(syntax.pos[0], `This is not valid YAML: ${syntax.message.split(': ')[0]}.`);
    // A Fides manifest may also hold systems and policies.
    if (!document.has('dataset')) return [];
    let written: unknown;
    try {
      written = document.toJS();
    } catch {
      throw refuse(document.range[0], 'An alias has no anchor before it, or is used too often.');
    }
    const { data, error } = manifest.safeParse(written);
    if (data) return data.dataset;
    const { path = [], message } = error.issues[0] ?? {};
    const node = path.map((_, up) => document.getIn(path.slice(0, path.length - up), true)).find(isNode);
    throw refuse(node?.range?.[0] ?? 0, `${path.join('.')}: ${message}. Correct the dataset.`);
  });
  if (datasets.length === 0) throw refuse(0, 'This is not a Fides dataset file: it has no list under the key dataset.');
  return datasets;
}
