import { type Command, InvalidArgumentError } from 'commander';
import type { EraseListOptions } from '../erase-list.js';
import type { GlobalOptions } from '../options.js';

export function addListOptions(erase: Command): Command {
  return erase
    .option('--file <list>', 'a CSV or XLSX list: one request a row, with identifiers as headings')
    .option('--yes', 'with --file: start without asking')
    .option('--column <identifier=heading>', 'with --file: read only this column; may be repeated', addColumn)
    .option('--sheet <name>', 'with --file: the sheet, where several are lists')
    .option('--encoding <name>', 'with --file: the code page of a CSV that is not Unicode')
    .option('--batch <name>', 'with --file: request each person once for this name, not once for this list');
}

function addColumn(text: string, columns: Record<string, string> = {}): Record<string, string> {
  const [, identifier, heading] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!identifier || !heading) throw new InvalidArgumentError('Write identifier=heading, such as email=Requester.');
  return { ...columns, [identifier]: heading };
}

/** Does `erase --file`. False when no list was given, and the command is for one subject. */
export async function erasedList(
  options: Partial<EraseListOptions> & GlobalOptions,
  subject: string,
  pairs: string[],
): Promise<boolean> {
  const { file } = options;
  if (file === undefined) return false;
  await (await import('../erase-list.js')).eraseList({ ...options, file }, subject, pairs);
  return true;
}
