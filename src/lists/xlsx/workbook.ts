import { posix } from 'node:path';
import { UsageError } from '../../errors.js';
import { suggestion } from '../../suggestion.js';
import { LIST_LIMITS, MB, overLimit } from '../limits.js';
import type { Table } from '../table.js';
import { Archive } from './archive.js';
import { readNumberFormats } from './number-formats.js';
import { readSharedTexts } from './shared-texts.js';
import { sheetRows } from './sheet.js';

interface Relation {
  id?: string;
  /** Such as `worksheet`. */
  type: string;
  part: string;
}

async function relationsOf(archive: Archive, part: string): Promise<Relation[]> {
  const folder = posix.dirname(part);
  const file = posix.join(folder, '_rels', `${posix.basename(part)}.rels`);
  const relations: Relation[] = [];
  if (!archive.has(file)) return relations;
  await archive.read(file, {
    open(name, { Id: id, Type = '', Target = '' }) {
      if (name !== 'Relationship') return;
      relations.push({ id, type: posix.basename(Type), part: posix.resolve('/', folder, Target).slice(1) });
    },
  });
  return relations;
}

/** The sheet that is asked for, or else all that are not hidden. */
export async function xlsxTables(bytes: Buffer, wanted?: string): Promise<Table[]> {
  const archive = await Archive.open(bytes);
  const main =
    (await relationsOf(archive, '')).find(({ type }) => type === 'officeDocument')?.part ?? 'xl/workbook.xml';
  if (!archive.has(main) || !/workbook[^/]*\.xml$/i.test(main)) {
    throw new UsageError('The list is a zip file but not an XLSX workbook. Save it as XLSX or CSV.');
  }
  const relations = await relationsOf(archive, main);
  const sheets: { name: string; shown: boolean; part: string }[] = [];
  await archive.read(main, {
    open(tag, { name = '', state = 'visible', ...others }) {
      if (tag !== 'sheet') return;
      const id = Object.entries(others).find(([key]) => key.endsWith(':id'))?.[1];
      const relation = relations.find((each) => each.id === id && each.type === 'worksheet');
      if (relation) sheets.push({ name, shown: state === 'visible', part: relation.part });
      if (sheets.length > LIST_LIMITS.sheets) throw overLimit(`has over ${LIST_LIMITS.sheets} sheets`);
    },
  });
  const chosen = sheets.filter(({ name, shown }) => (wanted ? name.toLowerCase() === wanted.toLowerCase() : shown));
  if (wanted && chosen.length === 0) {
    throw new UsageError(
      `The workbook has no such sheet.${suggestion(
        wanted,
        sheets.map(({ name }) => name),
      )}`,
    );
  }
  if (chosen.reduce((sum, { part }) => sum + archive.sizeOf(part), 0) > LIST_LIMITS.sheetBytes) {
    throw overLimit(`has sheets that unpack to over ${LIST_LIMITS.sheetBytes / MB} MB`);
  }
  const partOf = (kind: string): string | undefined =>
    relations.find(({ type, part }) => type === kind && archive.has(part))?.part;
  const lookups = {
    sharedText: await readSharedTexts(archive, partOf('sharedStrings')),
    formats: await readNumberFormats(archive, partOf('styles')),
  };
  return chosen.map(({ name, part }) => ({
    about: { format: 'xlsx', sheet: name },
    rows: () => sheetRows(archive, part, lookups),
  }));
}
