import { existsSync, readFileSync } from 'node:fs';
import { copyFile, mkdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { create, type Font } from 'fontkit';

export type Weight = 400 | 600;

/** Fontsource's Noto families, in the order in which they are tried. Each comes in slices, so few glyphs are loaded. */
const FAMILIES: Record<string, Weight[]> = {
  'noto-sans': [400, 600],
  'noto-sans-kr': [400],
  'noto-sans-jp': [400],
  'noto-sans-sc': [400],
  'noto-sans-thai': [400],
  'noto-emoji': [400],
};

const SHIPPED = join(import.meta.dirname, 'fonts');

interface Slice {
  family: string;
  name: string;
  ranges: [number, number][];
}

/** The build copies the fonts beside this file. Before a build they are in the development packages. */
function folderOf(family: string): string {
  if (existsSync(join(SHIPPED, family))) return join(SHIPPED, family);
  return dirname(createRequire(import.meta.url).resolve(`@fontsource/${family}/package.json`));
}

function slicesOf(family: string): Slice[] {
  const index: Record<string, string> = JSON.parse(readFileSync(join(folderOf(family), 'unicode.json'), 'utf8'));
  const slices = Object.entries(index).map(([name, ranges]) => ({
    family,
    name: name.replace(/[[\]]/g, ''),
    ranges: ranges.split(',').map((range): [number, number] => {
      const [first = '', last = first] = range.replace('U+', '').split('-');
      return [Number.parseInt(first, 16), Number.parseInt(last, 16)];
    }),
  }));
  // They are listed as for a style sheet, where the last one wins.
  return slices.reverse();
}

const fileOf = ({ family, name }: Slice, weight: Weight): string => `files/${family}-${name}-${weight}-normal.woff`;

let slices: Slice[] | undefined;
const fonts = new Map<string, Font>();

function covers(path: string, points: number[]): boolean {
  const font = fonts.get(path) ?? (create(readFileSync(path)) as Font);
  fonts.set(path, font);
  return points.every((point) => font.hasGlyphForCodePoint(point));
}

/** The path of a font that has every character of the cluster, if there is one. */
export function fontFor(cluster: string, weight: Weight): string | undefined {
  slices ??= Object.keys(FAMILIES).flatMap(slicesOf);
  const points = [...cluster].map((character) => character.codePointAt(0) ?? 0);
  const [base = 0] = points;
  for (const slice of slices) {
    if (!slice.ranges.some(([first, last]) => first <= base && base <= last)) continue;
    const path = join(folderOf(slice.family), fileOf(slice, FAMILIES[slice.family]?.includes(weight) ? weight : 400));
    if (covers(path, points)) return path;
  }
  return undefined;
}

/** For the build: the package then holds only the weights that are used, with their licences. */
export async function shipFonts(): Promise<void> {
  for (const [family, weights] of Object.entries(FAMILIES)) {
    const source = folderOf(family);
    const files = slicesOf(family).flatMap((slice) => weights.map((weight) => fileOf(slice, weight)));
    await mkdir(join(SHIPPED, family, 'files'), { recursive: true });
    for (const file of ['unicode.json', 'LICENSE', ...files])
      await copyFile(join(source, file), join(SHIPPED, family, file));
  }
}
