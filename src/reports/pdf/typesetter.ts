import { fontFor, type Weight } from './fonts.js';
import { UnprintableError } from './unprintable.js';

export interface Style {
  size: number;
  color: string;
  weight?: Weight;
}

interface Run {
  text: string;
  font: string;
}

export type Line = Run[];

const clustersOf = new Intl.Segmenter('en', { granularity: 'grapheme' });

/** One spelling for text that looks the same, without the invisible marks that could reorder it. */
function tidied(text: string): string {
  return text
    .normalize('NFC')
    .replace(/\r\n?|[\u2028\u2029]/g, '\n')
    .replace(/\p{Default_Ignorable_Code_Point}/gu, '')
    .replace(/[^\S\n]+/g, ' ')
    .trim();
}

/** Sets text that mixes scripts. PDFKit wraps lines in one font only, and draws a box for a glyph that it lacks. */
export class Typesetter {
  private readonly widths = new Map<string, number>();
  private readonly choices = new Map<string, string>();

  constructor(private readonly document: PDFKit.PDFDocument) {}

  /** Breaks at spaces, and within a word only when it is longer than a line. */
  wrap(text: string, style: Style, width: number): Line[] {
    return tidied(text)
      .split(/\n+/)
      .flatMap((paragraph) => {
        const lines: Run[][] = [];
        let line: Run[] = [];
        let used = 0;
        for (const { segment } of clustersOf.segment(paragraph)) {
          const cluster = { text: segment, font: this.fontOf(segment, style.weight ?? 400) };
          const advance = this.widthOfRun(cluster, style);
          if (used + advance > width && line.length > 0 && segment !== ' ') {
            const carried = line.splice(line.findLastIndex((each) => each.text === ' ') + 1 || line.length);
            lines.push(line);
            line = carried;
            used = this.widthOf(carried, style);
          }
          line.push(cluster);
          used += advance;
        }
        return [...lines, line].map(joined);
      });
  }

  widthOf(line: Line, style: Style): number {
    return line.reduce((sum, run) => sum + this.widthOfRun(run, style), 0);
  }

  draw(line: Line, style: Style, left: number, baseline: number): void {
    let x = left;
    for (const run of line) {
      this.document.font(run.font).fontSize(style.size).fillColor(style.color);
      this.document.text(run.text, x, baseline, { lineBreak: false, baseline: 'alphabetic' });
      x += this.widthOfRun(run, style);
    }
  }

  private fontOf(cluster: string, weight: Weight): string {
    const key = `${weight} ${cluster}`;
    const font = this.choices.get(key) ?? (/\p{Cc}/u.test(cluster) ? undefined : fontFor(cluster, weight));
    if (!font) throw new UnprintableError(cluster);
    this.choices.set(key, font);
    return font;
  }

  private widthOfRun({ text, font }: Run, { size }: Style): number {
    const key = `${font} ${text}`;
    const width = this.widths.get(key) ?? this.document.font(font).fontSize(1).widthOfString(text);
    this.widths.set(key, width);
    return width * size;
  }
}

/** Neighbours in one font are shaped together, which kerning and joining scripts need. */
function joined(clusters: Run[]): Line {
  const runs: Run[] = [];
  for (const cluster of clusters) {
    const last = runs.at(-1);
    if (last?.font === cluster.font) last.text += cluster.text;
    else runs.push({ ...cluster });
  }
  return runs;
}
