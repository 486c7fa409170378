import { type Line, type Style, Typesetter } from './typesetter.js';

const MARGIN = 56;
const LEADING = 1.5;
const LABEL_WIDTH = 92;

export const INK = '#1a1d23';
export const MUTED = '#5b6270';
export const BODY: Style = { size: 9.5, color: INK };
export const QUIET: Style = { size: 9.5, color: MUTED };
const SMALL: Style = { size: 7.5, color: MUTED };
const RULE = '#dfe2e7';

export interface Tint {
  ink: string;
  paper: string;
}

/** A column of text that flows on to new pages. */
export class Sheet {
  private readonly type: Typesetter;
  private readonly width: number;
  private y = MARGIN;

  constructor(private readonly document: PDFKit.PDFDocument) {
    this.type = new Typesetter(document);
    this.width = document.page.width - 2 * MARGIN;
  }

  space(height: number): void {
    this.y += height;
  }

  /** Starts a new page unless this much fits. */
  keep(height: number): void {
    if (this.y + height <= this.document.page.height - MARGIN - 8) return;
    this.document.addPage();
    this.y = MARGIN;
  }

  paragraph(text: string, style: Style = BODY): void {
    this.flow(this.type.wrap(text, style, this.width), style, MARGIN);
  }

  heading(text: string): void {
    this.space(18);
    this.keep(100);
    this.paragraph(text, { size: 12, color: INK, weight: 600 });
    this.space(4);
  }

  rule(): void {
    this.document
      .moveTo(MARGIN, this.y)
      .lineTo(MARGIN + this.width, this.y)
      .lineWidth(0.5)
      .stroke(RULE);
  }

  pairs(pairs: [string, string][], size = BODY.size): void {
    for (const [label, value] of pairs) {
      this.keep(size * LEADING);
      const top = this.y;
      this.paragraph(label, { ...QUIET, size });
      this.y = top;
      const style = { ...BODY, size };
      this.flow(this.type.wrap(value, style, this.width - LABEL_WIDTH), style, MARGIN + LABEL_WIDTH);
    }
  }

  panel(title: string, text: string, { ink, paper }: Tint): void {
    const titleStyle: Style = { size: 13, color: ink, weight: 600 };
    const [titles, lines] = [
      this.type.wrap(title, titleStyle, this.width - 32),
      this.type.wrap(text, BODY, this.width - 32),
    ];
    const height = (titles.length * titleStyle.size + lines.length * BODY.size) * LEADING + 24;
    this.document.roundedRect(MARGIN, this.y, this.width, height, 6).fill(paper);
    this.space(11);
    this.flow(titles, titleStyle, MARGIN + 16);
    this.flow(lines, BODY, MARGIN + 16);
    this.space(13);
  }

  /** A title, with a badge at the right margin. */
  badged(title: string, badge: string, { ink, paper }: Tint): void {
    const badgeStyle: Style = { size: 8.5, color: ink, weight: 600 };
    const [line = []] = this.type.wrap(badge, badgeStyle, this.width);
    const width = this.type.widthOf(line, badgeStyle) + 16;
    const left = MARGIN + this.width - width;
    this.document.roundedRect(left, this.y, width, 16, 8).fill(paper);
    this.type.draw(line, badgeStyle, left + 8, this.y + 11);
    const style: Style = { size: 10.5, color: INK, weight: 600 };
    this.flow(this.type.wrap(title, style, this.width - width - 12), style, MARGIN);
  }

  /** Call it last, when the number of pages is known. */
  footers(text: string): void {
    const { count } = this.document.bufferedPageRange();
    for (let page = 0; page < count; page++) {
      this.document.switchToPage(page);
      const baseline = this.document.page.height - 34;
      const [left = []] = this.type.wrap(text, SMALL, this.width - 70);
      const [right = []] = this.type.wrap(`Page ${page + 1} of ${count}`, SMALL, 70);
      this.type.draw(left, SMALL, MARGIN, baseline);
      this.type.draw(right, SMALL, MARGIN + this.width - this.type.widthOf(right, SMALL), baseline);
    }
  }

  private flow(lines: Line[], style: Style, left: number): void {
    for (const line of lines) {
      this.keep(style.size * LEADING);
      this.type.draw(line, style, left, this.y + style.size * 1.1);
      this.y += style.size * LEADING;
    }
  }
}
