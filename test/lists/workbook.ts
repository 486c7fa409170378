import { strToU8, zipSync } from 'fflate';

const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

/** A string is a shared text, a number is a number, and `{ xml }` is a whole cell. */
export type Value = string | number | undefined | { xml: string };
export type Sheet = { name?: string; hidden?: boolean; hiddenRows?: number[]; rows?: Value[][]; xml?: string };

/** Cell styles, by number. */
export const STYLE = { date: 1, padded: 2, scientific: 3, thousands: 4 };

const STYLES = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts>
  <cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
  <cellXfs>${[0, 14, 164, 11, 3].map((id) => `<xf numFmtId="${id}"/>`).join('')}</cellXfs></styleSheet>`;

export function workbook(...sheets: Sheet[]): Buffer {
  const texts: string[] = [];
  const cell = (value: Value, column: number, row: number) => {
    const r = `${String.fromCharCode(65 + column)}${row}`;
    if (typeof value === 'string') return `<c r="${r}" t="s"><v>${texts.push(value) - 1}</v></c>`;
    return typeof value === 'number' ? `<c r="${r}"><v>${value}</v></c>` : (value?.xml ?? '');
  };
  const parts = sheets.map(({ rows = [], hiddenRows = [], xml }, at) => {
    const lines = rows.map((values, index) => {
      const cells = values.map((value, column) => cell(value, column, index + 1)).join('');
      return `<row r="${index + 1}"${hiddenRows.includes(index + 1) ? ' hidden="1"' : ''}>${cells}</row>`;
    });
    return [`xl/worksheets/s${at}.xml`, xml ?? `<worksheet><sheetData>${lines.join('')}</sheetData></worksheet>`];
  });
  const relation = (id: string, type: string, target: string) =>
    `<Relationship Id="${id}" Type="${RELATIONS}/${type}" Target="${target}"/>`;
  const listed = sheets.map(
    ({ name = 'People', hidden }, at) => `<sheet name="${name}" r:id="s${at}"${hidden ? ' state="hidden"' : ''}/>`,
  );
  const related = sheets.map((_, at) => relation(`s${at}`, 'worksheet', `/xl/worksheets/s${at}.xml`));
  const shared = texts.map((text) => `<si><t>${text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</t></si>`);
  const files = [
    ['_rels/.rels', `<Relationships>${relation('w', 'officeDocument', 'xl/workbook.xml')}</Relationships>`],
    ['xl/workbook.xml', `<workbook xmlns:r="${RELATIONS}"><sheets>${listed.join('')}</sheets></workbook>`],
    [
      'xl/_rels/workbook.xml.rels',
      `<Relationships>${related.join('')}${relation('t', 'sharedStrings', 'texts.xml')}${relation('y', 'styles', 'styles.xml')}</Relationships>`,
    ],
    ['xl/texts.xml', `<sst>${shared.join('')}</sst>`],
    ['xl/styles.xml', STYLES],
    ...parts,
  ];
  return Buffer.from(zipSync(Object.fromEntries(files.map(([name, xml]) => [name, strToU8(xml!)])), { level: 1 }));
}
