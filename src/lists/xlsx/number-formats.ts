import type { Archive } from './archive.js';

/** How a number is shown, where that hints that it is not what was typed. */
export type NumberFormat = { kind: 'date' | 'scientific' | 'plain' } | { kind: 'padded'; digits: number };

const isBuiltInDate = (id: number): boolean =>
  (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) || (id >= 50 && id <= 58);

function formatOf(id: number, code?: string): NumberFormat {
  if (code === undefined) return { kind: isBuiltInDate(id) ? 'date' : id === 11 || id === 48 ? 'scientific' : 'plain' };
  // Excel's own limit on a format's length.
  const [bare = ''] = code
    .slice(0, 255)
    .replace(/"[^"]*"|\[[^\]]*\]|[\\_*].|general/gi, '')
    .split(';');
  if (/e[+-]/i.test(bare)) return { kind: 'scientific' };
  if (/[ymdhs]/i.test(bare)) return { kind: 'date' };
  return { kind: 'padded', digits: bare.split('.')[0]?.match(/0/g)?.length ?? 0 };
}

/** For each cell style, by its number. */
export async function readNumberFormats(archive: Archive, part?: string): Promise<NumberFormat[]> {
  const codes = new Map<number, string | undefined>();
  const formats: NumberFormat[] = [];
  let inCellStyles = false;
  if (!part) return formats;
  await archive.read(part, {
    open(name, { numFmtId = '0', formatCode }) {
      if (name === 'numFmt') codes.set(Number(numFmtId), formatCode);
      if (name === 'cellXfs') inCellStyles = true;
      if (name === 'xf' && inCellStyles) formats.push(formatOf(Number(numFmtId), codes.get(Number(numFmtId))));
    },
    close(name) {
      if (name === 'cellXfs') inCellStyles = false;
    },
  });
  return formats;
}
