import { type InitOptions, type InitReport, initMap } from '../map/infer/init.js';
import type { GlobalOptions } from './options.js';
import { printResult } from './output.js';

export type InitFlags = Omit<InitOptions, 'file' | 'environment'>;

const SHOWN = 12;

export async function init(options: InitFlags & GlobalOptions): Promise<void> {
  printResult(options, await initMap({ ...options, file: options.map }), describe);
}

function describe(report: InitReport): string {
  const { file, outcome, subjects, tables, impersonal, restricts, undecided, variable, notes } = report;
  const listed = (title: string, names: string[]): string[] => {
    const more = names.length > SHOWN ? `, and ${names.length - SHOWN} more` : '';
    return names.length > 0 ? [`  ${title} (${names.length}): ${names.slice(0, SHOWN).join(', ')}${more}`] : [];
  };
  const next =
    variable && !process.env[variable] ? `set ${variable} to the database's URL, read the map,` : 'read the map,';
  return [
    outcome === 'unchanged' ? `Nothing to add to ${file}.` : `${outcome === 'created' ? 'Wrote' : 'Added to'} ${file}.`,
    ...subjects.map(({ kind, table }) => `  Subject: ${kind}, in the table ${table}`),
    ...listed('Tables', tables),
    ...listed('Impersonal', impersonal),
    ...listed('Links that stop a request until you decide them', restricts),
    ...listed('Personal-looking tables left undecided', undecided),
    ...notes,
    ...(outcome === 'unchanged' ? [] : [`Next: ${next} and run efface check.`]),
  ].join('\n');
}
