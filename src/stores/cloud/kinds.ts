import { z } from 'zod';
import { duration, label, name, template } from '../../map/fields.js';
import { parseTemplate } from '../../map/template.js';
import { loadOptional } from '../../optional-dependency.js';
import { awsFields, endpoint } from '../objects/kinds.js';
import { type StoreContext, type StoreKind, storeKind } from '../store.js';
import { CloudStore } from './cloud-store.js';
import type { Provider } from './provider.js';

const countValues = (text: string): number => parseTemplate(text).references.length;

const choice = z.strictObject({
  names: z
    .array(template('exact').refine((text) => countValues(text) <= 1, 'Use one value in a name'))
    .min(1)
    .optional()
    .describe('Whole names, such as tenant-{tenant.id}'),
  tags: z
    .record(name, name)
    .refine(
      (tags) => Object.values(tags).reduce((sum, text) => sum + countValues(text), 0) === 1,
      'Put one value, such as {tenant.id}, in one of the tags',
    )
    .optional()
    .describe('Tags or labels, all of which must match exactly'),
  subjects: z.array(label).min(1).optional().describe('The kinds of subject whose erasure deletes these'),
  pollEvery: duration.default('30s'),
});

export type CloudChoice = z.output<typeof choice>;

function checkChoice({ names, tags, subjects }: CloudChoice, context: z.RefinementCtx): void {
  if (!names === !tags) context.addIssue({ code: 'custom', message: 'Choose the resources by either names or tags' });
  const references = [...(names ?? []), ...Object.values(tags ?? {})].flatMap((text) => parseTemplate(text).references);
  if (!subjects && references.some((reference) => reference.split('.').length > 2)) {
    const message =
      "A column does not say whose the resource is: a user's row may name their tenant's. Add subjects, such as [tenant]";
    context.addIssue({ code: 'custom', message });
  }
}

const aws = <Type extends string>(type: Type) => choice.extend({ type: z.literal(type), ...awsFields, region: name });
const rdsSnapshots = aws('rds-snapshots').superRefine(checkChoice);
const ebsVolumes = aws('ebs-volumes').superRefine(checkChoice);
const ebsSnapshots = aws('ebs-snapshots').superRefine(checkChoice);
const cloudSql = choice
  .extend({ type: z.literal('cloud-sql'), project: name, keyFile: name.optional(), endpoint: endpoint.optional() })
  .superRefine(checkChoice);
const azureSql = choice
  .extend({
    type: z.literal('azure-sql'),
    subscription: name,
    resourceGroup: name,
    server: name,
    endpoint: endpoint.optional(),
  })
  .superRefine(checkChoice);

export type AwsConfig = Omit<z.output<typeof rdsSnapshots>, 'type'>;
export type CloudSqlConfig = z.output<typeof cloudSql>;
export type AzureSqlConfig = z.output<typeof azureSql>;

/** The driver is loaded when it is first needed, so that requests which never reach the store can do without it. */
function cloudKind<Schema extends StoreKind['schema'] & z.ZodType<CloudChoice>>(
  schema: Schema,
  driver: string,
  open: (config: z.output<Schema>, context: StoreContext) => Promise<Provider>,
): StoreKind {
  return storeKind(schema, 'remote', async (config, context) => {
    return new CloudStore(context.name, config, () => loadOptional(driver, () => open(config, context)));
  });
}

export const kinds: StoreKind[] = [
  cloudKind(rdsSnapshots, '@aws-sdk/client-rds', async (config) => (await import('./rds.js')).rdsSnapshots(config)),
  cloudKind(ebsVolumes, '@aws-sdk/client-ec2', async (config) => (await import('./ebs.js')).ebsVolumes(config)),
  cloudKind(ebsSnapshots, '@aws-sdk/client-ec2', async (config) => (await import('./ebs.js')).ebsSnapshots(config)),
  cloudKind(cloudSql, '@googleapis/sqladmin', async (config, { directory }) =>
    (await import('./cloud-sql.js')).cloudSqlInstances(config, directory),
  ),
  cloudKind(azureSql, '@azure/arm-sql @azure/identity', async (config) =>
    (await import('./azure-sql.js')).azureSqlDatabases(config),
  ),
];
